/*
 * Keeps threads apart. Owns the locks of all regions, which live here because a lock in the
 * caller's memory could be damaged into a hang. Regions share them by a hash of their address; a
 * thread holds one at a time, and takes no other lock and runs no callback while it does.
 */
#pragma once

#include "base/common.h"

#include <pthread.h>

struct mymalloc_region;

void region_lock(const struct mymalloc_region *region);
void region_unlock(const struct mymalloc_region *region);

/*
 * The right to call a region's grow callback, which one thread has at a time and keeps while the
 * lock is released. It holds up no one but those who want the same turn; not even fork.
 */
struct turn {
    const struct mymalloc_region *region;
    pthread_t thread;
    _Atomic uint32_t due;
    struct turn *next;
};

/*
 * Both need the lock, which is released while waiting. Taking fails if this thread has the turn
 * already, which means that it is inside the callback.
 */
bool region_take_turn(struct turn *turn, const struct mymalloc_region *region);
void region_end_turn(struct turn *turn);

/* The fork handlers call these, so that the child finds every region between two calls. */
void regions_before_fork(void);
void regions_after_fork(void);
/* In the child, between the two. */
void regions_forget_other_threads(void);
