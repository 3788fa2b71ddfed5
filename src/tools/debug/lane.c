#include "tools/debug/lane.h"

#include "core/cache/threads.h"

/* More would let more threads work at once, and hold more freed memory. */
enum { LANE_COUNT = 8 };

static struct lane lanes[LANE_COUNT];
static _Atomic unsigned threads_seen;
static THREAD_LOCAL struct lane *own_lane;

struct lane *lane_enter(void)
{
    if (UNLIKELY(own_lane == NULL)) {
        own_lane = &lanes[threads_seen++ % LANE_COUNT];
        /* Making the cache may call malloc, which must not happen inside the lane. */
        threads_own_cache();
    }
    lock_acquire(&own_lane->lock);
    return own_lane;
}

void lane_leave(struct lane *lane)
{
    lock_release(&lane->lock);
}

void lanes_lock_all(void)
{
    for (size_t i = 0; i < LANE_COUNT; i++) {
        lock_acquire(&lanes[i].lock);
    }
}

void lanes_unlock_all(void)
{
    for (size_t i = LANE_COUNT; i-- > 0;) {
        lock_release(&lanes[i].lock);
    }
}
