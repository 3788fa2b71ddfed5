/*
 * Where freed blocks wait, oldest first, so that a late write lands in a known filling instead of a
 * new block. All zero bytes are an empty quarantine. Its lane's lock guards it.
 */
#pragma once

#include "tools/debug/fault.h"

/* More catches later writes, and costs more cache misses. A larger block does not wait. */
#define QUARANTINE_SIZE (8 * MIB)

struct quarantine {
    struct waiting *ring;
    size_t oldest;
    size_t count;
    size_t bytes;
};

/* Takes a block whose record is marked as freed. Checks those that must leave to make room. */
void quarantine_admit(struct quarantine *quarantine, const struct record *block,
                      struct fault *fault);

/* Checks every block and gives it back to the heap, unless a fault comes first. */
void quarantine_empty(struct quarantine *quarantine, struct fault *fault);

/* Visits the last large blocks to have left any quarantine, newest first. Their pages may be gone.
 */
void quarantine_visit_departed(void (*visit)(const struct record *block, void *context),
                               void *context);
