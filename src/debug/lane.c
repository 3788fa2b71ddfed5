#include "debug/lane.h"

#include "base/guarded.h"
#include "base/lock.h"
#include "cache/threads.h"
#include "debug/records.h"

enum {
    /* More would let more threads work at once, and hold more freed memory. */
    LANE_COUNT = 8,
    /* No block counts for less, which bounds their number. */
    LEAST_SIZE = 64,
    RING_LENGTH = QUARANTINE_SIZE / LEAST_SIZE + 1,
    /* A block is long out of the processor's cache when its turn comes, so it is fetched early. */
    LOOKAHEAD = 4,
};

struct waiting {
    uintptr_t start;
    size_t size;
};

struct lane {
    _Alignas(CACHE_LINE) struct lock lock;
    struct waiting *ring;
    size_t oldest;
    size_t count;
    size_t bytes;
};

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

static struct waiting *nth_oldest(const struct lane *lane, size_t n)
{
    return &lane->ring[(lane->oldest + n) % RING_LENGTH];
}

bool quarantine_add(struct lane *lane, uintptr_t start, size_t size)
{
    if (lane->ring == NULL) {
        lane->ring = guarded_map(RING_LENGTH * sizeof *lane->ring);
    }
    if (lane->ring == NULL || size > QUARANTINE_SIZE || lane->count == RING_LENGTH) {
        return false;
    }
    size = max_size(size, LEAST_SIZE);
    *nth_oldest(lane, lane->count++) = (struct waiting){start, size};
    lane->bytes += size;
    return true;
}

uintptr_t quarantine_take(struct lane *lane)
{
    if (lane->count == 0) {
        return 0;
    }
    if (lane->count > LOOKAHEAD) {
        uintptr_t soon = nth_oldest(lane, LOOKAHEAD)->start;
        records_prefetch(soon);
        __builtin_prefetch((const void *)(soon - CACHE_LINE / 2), 1);
        __builtin_prefetch((const void *)(soon + CACHE_LINE / 2), 1);
    }
    struct waiting oldest = *nth_oldest(lane, 0);
    lane->oldest = (lane->oldest + 1) % RING_LENGTH;
    lane->count--;
    lane->bytes -= oldest.size;
    return oldest.start;
}

uintptr_t quarantine_take_excess(struct lane *lane)
{
    return lane->bytes > QUARANTINE_SIZE ? quarantine_take(lane) : 0;
}
