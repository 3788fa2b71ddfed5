/*
 * Blocks that have a record: all of them in the debug and leak modes, and otherwise the profile's
 * samples. In the debug mode they also have fences, and pass through the quarantine. Blocks without
 * a record, such as those from before the options were read, are taken too. No lock may be held.
 */
#pragma once

#include "base/options.h"
#include "debug/stack.h"
#include "inspect/survey.h"

/* The call that the program is making. */
struct call {
    struct origin origin;
    bool sampled; /* the block that it makes counts in the profile */
};

/* What a sized free says of its block. An alignment of 1 says nothing. */
struct claim {
    size_t size;
    size_t alignment;
};

static inline bool tracks_every_block(void)
{
    return options.debug || options.leaks != LEAKS_OFF;
}

/* Like their namesakes in cache/block.h, but a fault is reported, and aborts. */
void *tracked_allocate(size_t size, size_t alignment, bool zeroed, const struct call *call);
void tracked_release(void *pointer, const struct claim *claim, const struct call *call);
size_t tracked_usable_size(void *pointer, const struct call *call);
/* Takes the call's stack, or NULL if the block needs none, so the trace's lock may be held. */
void *tracked_resize(void *pointer, size_t size, struct stack *stack, const struct call *call);

/* The debug mode's lens for a survey: shows the program's block, in place of the heap's. */
void tracked_lens(struct piece *piece);
