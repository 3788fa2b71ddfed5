/*
 * Blocks that have a record: all of them in the debug and leak modes, and otherwise the profile's
 * samples. In the debug mode they also have fences, and pass through the quarantine. Blocks without
 * a record, such as those from before the options were read, are taken too. No lock may be held.
 */
#pragma once

#include "base/options/options.h"
#include "core/block/block.h"
#include "tools/debug/fault.h"
#include "tools/inspect/survey.h"

/* The call that the program is making. */
struct call {
    struct origin origin;
    struct stack *stack; /* NULL, unless it was captured ahead, before a lock was taken */
    /* The block that it makes counts in the profile; and is to be guarded. */
    bool sampled;
    bool guarded;
};

static ALWAYS_INLINE struct stack *call_stack(const struct call *call)
{
    return call->stack != NULL ? call->stack : stack_capture(&call->origin);
}

static inline bool tracks_every_block(void)
{
    return options.debug || options.leaks != LEAKS_OFF;
}

/* Like their namesakes in core/block/block.h, but a fault is reported, and aborts. */
void *tracked_allocate(size_t size, size_t alignment, enum contents contents,
                       const struct call *call);
void tracked_release(void *pointer, const struct claim *claim, const struct call *call);
size_t tracked_usable_size(void *pointer, const struct call *call);
/* The call must have its stack if the block needs one. The trace's lock may be held. */
void *tracked_resize(void *pointer, size_t size, const struct call *call);

/* Gives the request and the usable size of a live block, or returns false. */
bool tracked_find(void *pointer, struct block *block);

/* The debug mode's lens for a survey: shows the program's block, in place of the heap's. */
void tracked_lens(struct piece *piece);
