/*
 * Guarded blocks. Each has a record, and lies against one end of a cell (tools/guard/strip.h),
 * whose other bytes are a fence. Owns the queue of freed ones and its lock. No lock may be held,
 * except that guard_resize may be called under the trace's.
 *
 *     | guard page | fence ... | the program's block | fence, up to the alignment | guard page |
 */
#pragma once

#include "core/heap/segment.h"
#include "tools/debug/tracked.h"

/* The alignment of a call that names none. It means ALIGNMENT, unless the guard is exact. */
enum { NO_ALIGNMENT_ASKED = 1 };

void guard_start(void);

/* Takes no lock, and is false for nearly all other blocks. */
static inline bool may_be_guarded(const void *pointer)
{
    return options.guard != GUARD_OFF && !segments_hold(pointer);
}

/*
 * Like their namesakes in tracked.h, to which they pass other blocks on. A new block is guarded if
 * the call was picked for that, and there is room. The alignment may be NO_ALIGNMENT_ASKED.
 */
void *guard_allocate(size_t size, size_t alignment, enum contents contents,
                     const struct call *call);
void guard_release(void *pointer, const struct claim *claim, const struct call *call);
void *guard_resize(void *pointer, size_t size, const struct call *call);
