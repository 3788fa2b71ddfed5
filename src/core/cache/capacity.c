#include "core/cache/capacity.h"

#include "base/libc.h"

#include <string.h>

/*
 * Room in bytes, of which about half is filled. A thread can always earn the first figure, and
 * draws the rest from what all threads share.
 */
#define THREAD_BASE (32 * KIB)
#define SHARED_BUDGET (20 * MIB)

enum {
    /* A batch is long enough to spread a lock's cost, and fits the fastest caches. */
    LIST_MAX_CHUNKS = 128,
    /* A thread takes at most this share of what is left, so some is left for late ones. */
    BUDGET_SHARE = 6,
    /* After this many trades a thread could have all the room there is. */
    TRADES_TO_EARN_ALL = 16384,
};

static _Atomic size_t shared_reserved;

static size_t capacity_within(size_t bytes, size_t size_class)
{
    return clamp_size(bytes / class_size(size_class), 2, LIST_MAX_CHUNKS);
}

static size_t most_capacity(size_t size_class)
{
    return capacity_within(SLOT_SIZE, size_class);
}

static bool takes_whole_runs(size_t size_class, size_t capacity)
{
    return class_has_runs(size_class) && capacity == most_capacity(size_class);
}

/* What a list and its spare can hold. */
static size_t bytes_for(size_t size_class, size_t capacity)
{
    size_t list = capacity * class_size(size_class);
    return list + (takes_whole_runs(size_class, capacity) ? SLOT_SIZE : list);
}

size_t capacity_for_refill(const struct thread_cache *cache, size_t size_class)
{
    size_t capacity = cache->shelves[size_class].capacity;
    return takes_whole_runs(size_class, capacity) ? SIZE_MAX : capacity + 1;
}

/*
 * Grows with the square of the trades, so that a few hundred of them earn next to nothing. A
 * thread's first frees tend to be of others' blocks, whose neighbours are still being written to.
 */
static size_t budget_of(const struct thread_cache *cache)
{
    size_t earned =
        SHARED_BUDGET * cache->trades / TRADES_TO_EARN_ALL * cache->trades / TRADES_TO_EARN_ALL;
    size_t left = excess_over(SHARED_BUDGET, LOAD(shared_reserved));
    return min_size(earned, THREAD_BASE + left / BUDGET_SHARE);
}

static void set_reserved(struct thread_cache *cache, size_t reserved)
{
    size_t change = excess_over(reserved, THREAD_BASE) - excess_over(cache->reserved, THREAD_BASE);
    if (change != 0) {
        atomic_fetch_add(&shared_reserved, change);
    }
    cache->reserved = reserved;
}

/* What the thread would have reserved, if this list had that capacity. */
static size_t reserved_with(const struct thread_cache *cache, size_t size_class, size_t capacity)
{
    return cache->reserved + bytes_for(size_class, capacity) -
           bytes_for(size_class, cache->shelves[size_class].capacity);
}

static void set_capacity(struct thread_cache *cache, size_t size_class, size_t capacity)
{
    if (capacity != cache->shelves[size_class].capacity) {
        struct batch list = cache_list(cache, size_class);
        set_reserved(cache, reserved_with(cache, size_class, capacity));
        cache->shelves[size_class].capacity = (uint16_t)capacity;
        cache_set_list(cache, size_class, list);
    }
}

void capacity_grow(struct thread_cache *cache, size_t size_class, enum direction direction)
{
    struct shelf *shelf = &cache->shelves[size_class];
    cache->trades += cache->trades < TRADES_TO_EARN_ALL;
    shelf->directions |= (uint8_t)direction;
    /* A class that only comes in, or only goes out, would keep memory from other threads. */
    bool is_worth_all = shelf->directions == (TRADE_IN | TRADE_OUT) || libc_is_single_threaded();
    size_t most =
        is_worth_all ? most_capacity(size_class) : capacity_within(BATCH_BYTES, size_class);
    size_t wanted = min_size(shelf->capacity + shelf->capacity / 2U + 1, most);
    if (reserved_with(cache, size_class, wanted) > budget_of(cache)) {
        cache->refusals++;
    } else if (wanted > shelf->capacity) {
        set_capacity(cache, size_class, wanted);
    }
}

bool capacity_needs_sharing_out(const struct thread_cache *cache)
{
    return cache->refusals >= TRADES_TO_EARN_ALL / 4;
}

bool capacity_is_in_demand(const struct thread_cache *cache)
{
    return LOAD(shared_reserved) > cache->reserved + SHARED_BUDGET / 4;
}

void capacity_set_one_way(struct thread_cache *cache, size_t size_class, size_t wanted)
{
    set_capacity(cache, size_class, min_size(wanted, capacity_within(BATCH_BYTES, size_class)));
}

void capacity_halve(struct thread_cache *cache)
{
    cache->refusals = 0;
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        set_capacity(cache, size_class, cache->shelves[size_class].capacity / 2U);
    }
}

void capacity_give_up(struct thread_cache *cache)
{
    set_reserved(cache, 0);
    memset(cache->first, 0, sizeof cache->first);
    memset(cache->room, 0, sizeof cache->room);
    memset(cache->shelves, 0, sizeof cache->shelves);
}

void capacity_inherit(struct thread_cache *cache)
{
    cache->trades -= cache->trades / 4;
    cache->refusals = 0;
    cache->shedding = (struct shedding){0};
}
