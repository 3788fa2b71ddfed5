/* Tells what a leak scan has found. Owns no state. */
#pragma once

#include "tools/symbols/stack.h"

enum leak_kind {
    LEAK_DIRECT,     /* nothing points to it; of a ring of blocks, one counts as such */
    LEAK_INDIRECT,   /* only other leaks point to it */
    LEAK_SUPPRESSED, /* a suppression covers it, or a leak that it hangs from */
    LEAK_KINDS,
};

/* Lost blocks that have the same stack. */
struct leak {
    const struct stack *stack;
    size_t blocks;
    size_t bytes;
};

struct leak_report {
    struct array groups[LEAK_KINDS]; /* of leaks, one for each stack */
    struct leak sums[LEAK_KINDS];
};

struct leak_report leak_report_begin(void);
/* Counts one lost block. Every lane must be held, and the heap may be frozen. */
void leak_report_add(struct leak_report *report, enum leak_kind kind, struct stack *stack,
                     size_t size);
/* Prints it unless it is empty, and returns how many blocks are not suppressed. No lock may be
 * held. */
long leak_report_end(struct leak_report *report);
