/*
 * Picks allocations by their bytes: some for the profile, and others to be guarded. Owns each
 * thread's countdown to whichever comes next.
 */
#pragma once

#include "base/common.h"

/* How many more bytes this thread allocates before a pick. */
extern HIDDEN THREAD_LOCAL size_t sampler_countdown;

/* Counts an allocation that is certainly not picked. False, with nothing done, if it may be. */
static ALWAYS_INLINE bool sampler_passes_over(size_t size)
{
    if (UNLIKELY(size >= sampler_countdown)) {
        return false;
    }
    sampler_countdown -= size;
    return true;
}

struct picks {
    bool for_profile;
    bool for_guard;
};

/* Counts an allocation that was not passed over. */
struct picks sampler_pick(size_t size);

/* In the child of a fork, which is to guard other blocks than its parent and its siblings. */
void sampler_forget_parent(void);
