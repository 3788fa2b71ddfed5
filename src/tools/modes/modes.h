/*
 * The modes that the options turn on, as the exported functions see them. Owns which are on, which
 * is settled before the program runs. While none is, no call of the malloc family comes here.
 */
#pragma once

#include "core/heap/segment.h"
#include "tools/debug/guard.h"
#include "tools/profile/profile.h"
#include "tools/profile/sampler.h"

enum watch {
    WATCH_NOTHING,
    WATCH_SAMPLES, /* every allocation must be counted, and the free of a sample seen */
    WATCH_ALL,
};

extern HIDDEN enum watch modes_watch;

/* Whether the options ask for any. */
bool modes_are_wanted(void);
/* Turns on what the options ask for. The caller then has to close the fast paths. */
void modes_start(void);

/* Whether an allocation of this size, which is then counted, may go on as if no mode were on. */
static ALWAYS_INLINE bool modes_skip_allocation(size_t size)
{
    return modes_watch == WATCH_NOTHING ||
           (modes_watch == WATCH_SAMPLES && sampler_passes_over(size));
}

/* The same for the free of this pointer. A sample is a watched chunk, or in no arena. */
static ALWAYS_INLINE bool modes_skip_release(const void *pointer)
{
    return LIKELY(modes_watch == WATCH_NOTHING) ||
           (modes_watch == WATCH_SAMPLES && segments_hold(pointer) &&
            chunk_state(chunk_of_block(pointer)) == CHUNK_IN_USE);
}

/* These keep errno, take no NULL pointer, and abort on a fault. `caller` is a return address. */
void *modes_allocate(size_t size, size_t alignment, enum contents contents, enum form form,
                     const void *caller);
void modes_release(void *pointer, const struct claim *claim, const void *caller);
void *modes_resize(void *pointer, size_t size, const void *caller);
size_t modes_usable_size(void *pointer, const void *caller);

/* heap_freeze, with no tracked block half made or half freed. */
void modes_freeze(void);
void modes_thaw(void);

/* Around a fork, outside the freeze of the heap. */
void modes_lock_for_fork(void);
void modes_unlock_after_fork(void);
/* In the child: lets go of the parent's files, and of the threads that did not come along. */
void modes_forget_parent(void);
void modes_forget_other_threads(void);

/* Validates the heap, and aborts if it is damaged. The origin may be NULL. */
void modes_demand_sound_heap(const struct origin *origin);
