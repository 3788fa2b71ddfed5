#include "cache/capacity.h"

/*
 * Room in bytes, of which about half is filled. A thread starts with the first figure, can always
 * earn the second, and draws the rest, up to the third, from what all threads share.
 */
#define THREAD_START (16 * KIB)
#define THREAD_BASE (128 * KIB)
#define THREAD_BUDGET (4 * MIB)
#define SHARED_BUDGET (24 * MIB)

/* A list's limits: a batch is long enough to spread a lock's cost, and fits the fastest caches. */
#define LIST_BYTES (32 * KIB)
/* A class that only comes in, or only goes out, is never reused, so more room would be waste. */
#define ONE_WAY_LIST_BYTES (8 * KIB)
enum { LIST_MAX_CHUNKS = 128, LIST_MIN_CHUNKS = 2 };

/* Unwanted bytes that start the shedding, and the limits of a list meanwhile. */
#define SHED_AFTER (1 * MIB)
#define SHED_LIST_BYTES (2 * KIB)
enum { SHED_MAX_CHUNKS = 32 };

enum {
    /* A list that trades less than this has room enough. At first, that is no room at all. */
    TRADES_PER_DOUBLING = 6,
    /* A thread takes at most this share of what is left, so some is left for late ones. */
    BUDGET_SHARE = 6,
    TRADES_FOR_FULL_BUDGET = 8192,
    REFUSALS_BEFORE_SHARING_OUT = 4096,
};

static _Atomic size_t shared_reserved;

/* What a list and its spare can hold. */
static size_t bytes_for(size_t size_class, size_t capacity)
{
    return 2 * capacity * class_size(size_class);
}

static size_t shed_capacity(size_t size_class)
{
    return min_size(SHED_LIST_BYTES / class_size(size_class), SHED_MAX_CHUNKS);
}

static size_t most_capacity(const struct thread_cache *cache, size_t size_class)
{
    if (capacity_is_shedding(cache)) {
        return shed_capacity(size_class);
    }
    bool both_ways = cache->shelves[size_class].directions == (TRADE_IN | TRADE_OUT);
    size_t bytes = both_ways ? LIST_BYTES : ONE_WAY_LIST_BYTES;
    return clamp_size(bytes / class_size(size_class), LIST_MIN_CHUNKS, LIST_MAX_CHUNKS);
}

/* Grows with the square of the trades, so that a few hundred of them earn next to nothing. */
static size_t budget_of(const struct thread_cache *cache)
{
    size_t trades = min_size(cache->trades, TRADES_FOR_FULL_BUDGET);
    size_t earned =
        THREAD_BUDGET * trades * trades / TRADES_FOR_FULL_BUDGET / TRADES_FOR_FULL_BUDGET;
    size_t left = excess_over(SHARED_BUDGET, LOAD(shared_reserved));
    return min_size(THREAD_BASE + left / BUDGET_SHARE,
                    min_size(THREAD_START + earned, THREAD_BUDGET));
}

static bool can_afford(const struct thread_cache *cache, size_t size_class, size_t added_capacity)
{
    return cache->reserved + bytes_for(size_class, added_capacity) <= budget_of(cache);
}

static void set_capacity(struct thread_cache *cache, size_t size_class, size_t capacity)
{
    struct shelf *shelf = &cache->shelves[size_class];
    if (capacity == shelf->capacity) {
        return;
    }
    size_t shared_before = excess_over(cache->reserved, THREAD_BASE);
    cache->reserved += bytes_for(size_class, capacity) - bytes_for(size_class, shelf->capacity);
    cache->room[size_class] += (uint32_t)(capacity - shelf->capacity);
    shelf->capacity = (uint16_t)capacity;
    size_t shared = excess_over(cache->reserved, THREAD_BASE);
    if (shared != shared_before) {
        atomic_fetch_add(&shared_reserved, shared - shared_before);
    }
}

void capacity_grow(struct thread_cache *cache, size_t size_class, enum direction direction)
{
    struct shelf *shelf = &cache->shelves[size_class];
    shelf->directions |= (uint8_t)direction;
    cache->trades++;
    if (shelf->trades < TRADES_PER_DOUBLING) {
        shelf->trades++;
        return;
    }
    size_t wanted = min_size(max_size(2U * shelf->capacity, 1), most_capacity(cache, size_class));
    if (wanted <= shelf->capacity) {
        return;
    }
    if (!can_afford(cache, size_class, wanted - shelf->capacity)) {
        cache->refusals++;
        return;
    }
    set_capacity(cache, size_class, wanted);
    shelf->trades = 0;
    shelf->directions = 0;
}

bool capacity_needs_sharing_out(const struct thread_cache *cache)
{
    return cache->refusals >= REFUSALS_BEFORE_SHARING_OUT;
}

void capacity_note_demand(struct thread_cache *cache, size_t bytes)
{
    cache->surplus = excess_over(cache->surplus, bytes);
}

bool capacity_note_surplus(struct thread_cache *cache, size_t bytes)
{
    bool was_shedding = capacity_is_shedding(cache);
    cache->surplus += bytes;
    if (!capacity_is_shedding(cache)) {
        return false;
    }
    /* A little above the line, so that a stray allocation does not end the shedding. */
    cache->surplus = SHED_AFTER + SHED_AFTER / 16;
    return !was_shedding;
}

bool capacity_is_shedding(const struct thread_cache *cache)
{
    return cache->surplus > SHED_AFTER;
}

void capacity_halve(struct thread_cache *cache)
{
    cache->refusals = 0;
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        set_capacity(cache, size_class, cache->shelves[size_class].capacity / 2U);
    }
}

void capacity_shed(struct thread_cache *cache)
{
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        size_t capacity = cache->shelves[size_class].capacity;
        set_capacity(cache, size_class, min_size(capacity, shed_capacity(size_class)));
    }
}

void capacity_give_up(struct thread_cache *cache)
{
    atomic_fetch_sub(&shared_reserved, excess_over(cache->reserved, THREAD_BASE));
    cache->reserved = 0;
}

void capacity_inherit(struct thread_cache *cache)
{
    cache->trades = min_size(cache->trades, TRADES_FOR_FULL_BUDGET) / 4 * 3;
    cache->refusals = 0;
    cache->surplus = 0;
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        struct shelf *shelf = &cache->shelves[size_class];
        size_t wanted = shelf->capacity / 2U;
        *shelf = (struct shelf){0};
        cache->room[size_class] = 0;
        if (wanted != 0 && can_afford(cache, size_class, wanted)) {
            set_capacity(cache, size_class, wanted);
        }
    }
}
