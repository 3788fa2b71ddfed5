/* Tells what a leak scan has found. Owns no state. No lock may be held. */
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

/* Takes an array of leaks for each kind, and joins and sorts them. Says nothing if all are empty.
 */
void leak_report_print(struct array leaks[LEAK_KINDS]);
