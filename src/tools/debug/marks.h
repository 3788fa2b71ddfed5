/*
 * What the debug mode writes around and into a block, and how it finds that changed. Owns no state.
 *
 *     the heap's block         the program's block
 *     | padding, if aligned | fence | size bytes ... | fence |
 */
#pragma once

#include "tools/debug/records.h"

enum {
    FENCE_SIZE = 16,
    /* Either makes a pointer that faults, a negative number, and a string that is not UTF-8. */
    NEW_BYTE = 0xCB,
    FREED_BYTE = 0xDF,
};

/* No more than this of a block is filled, so that a vast, barely used one stays out of memory. */
#define FILL_LIMIT (16 * MIB)

/* The size of the heap's block for a record, or SIZE_MAX if that overflows. */
size_t marks_outer_size(const struct record *record);

void marks_put_fences(const struct record *record);
/* Fills the block from that offset on. */
void marks_fill(const struct record *record, size_t offset, int byte);

/* Starts loading the record and, if it is small, all of the block at this address. */
void marks_prefetch(uintptr_t start);

/* These return the first changed byte, or 0. */
uintptr_t marks_find_fence_damage(const struct record *record);
uintptr_t marks_find_write_after_free(const struct record *record);
