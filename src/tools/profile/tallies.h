/*
 * What the profile's samples add up to, for each stack: now, ever, and when the heap was at its
 * highest. The tallies change under the store's lock, and are read without it.
 */
#pragma once

#include "tools/symbols/stack.h"

/* The mean distance between samples. pprof reads it from the file, and scales the counts by it. */
#define SAMPLE_PERIOD (512 * KIB)

struct amount {
    size_t blocks;
    size_t bytes;
};

struct tally_copy {
    const struct stack *stack;
    struct amount live;
    struct amount ever;
};

/* Count a sample as allocated, and as freed. */
void tallies_add(struct stack *stack, size_t size);
void tallies_remove(const struct stack *stack, size_t size);

/* An array of tally_copy, with what is live now, or what was at the peak. */
struct array tallies_copy(bool at_peak);

/* In the child of a fork, whose peak is its own. */
void tallies_forget_peak(void);
