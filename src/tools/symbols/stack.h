/*
 * Call stacks. Each is kept once and for ever, so a pointer names it. Looking up needs no lock;
 * additions take the store's.
 */
#pragma once

#include "base/output/print.h"
#include "tools/symbols/unwind.h"

struct stack {
    struct stack *same_hash;
    struct tally *tallies; /* see tallies.c */
    uint32_t hash;
    uint32_t number; /* they are counted from 1, and no_stack has 0 */
    uint32_t group;  /* see leak_report.c */
    uint16_t depth;
    /* These two are the origin's, and kept here so that no block's record needs them. */
    uint16_t form;
    const char *function;
    code_place calls[];
};

/* The one without frames. */
extern HIDDEN struct stack no_stack;

/* So many can be found by their number: several times what a compiler has. */
enum { STACK_NUMBER_BITS = 21 };

void stacks_init(void);

/* The number must be a stack's, and fit those bits. */
struct stack *stack_numbered(size_t number);

/*
 * This thread's stack, which has no frames if memory has run out. No lock may be held, since an
 * older glibc takes one of its own to find a module.
 */
struct stack *stack_capture(const struct origin *origin);

/* A line for each frame: "    #0 function (module+0xoffset)". */
void stack_print(const struct stack *stack, struct printer *printer);
