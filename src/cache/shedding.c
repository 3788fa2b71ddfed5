#include "cache/shedding.h"

#include "cache/capacity.h"

/* Keeps a stray allocation from ending the shedding, and a thread with no room from starting it. */
#define MARGIN (32 * KIB)

/* A scattered chunk may pin a run, so a list takes one for this much that the thread has left. */
#define HELD_PER_CHUNK (1 * MIB)

enum {
    /* Among many threads, one that only gives for this long is likely about to park. */
    GIVES_OF_A_BURST = 16,
    /* A thread that works in rounds doubles its patience with each, up to 32 MiB. */
    MOST_REGRETS = 4,
};

bool is_in_burst(const struct thread_cache *cache)
{
    return cache->shedding.gives_in_a_row >= GIVES_OF_A_BURST;
}

static size_t held_by(const struct thread_cache *cache)
{
    return cache->shedding.balance > 0 ? (size_t)cache->shedding.balance : 0;
}

static void wear_down(struct shedding *shedding, size_t bytes)
{
    shedding->gives_in_a_row = 0;
    shedding->surplus = excess_over(shedding->surplus, bytes);
    if (shedding->surplus <= shedding->ends_at) {
        shedding->ends_at = 0;
    }
    if (shedding->surplus == 0 && shedding->has_shed) {
        shedding->has_shed = false;
        shedding->regrets += shedding->regrets < MOST_REGRETS;
    }
}

/* How much more than it can cache a thread gives before it sheds, while few others hold much. */
static size_t patience(const struct thread_cache *cache)
{
    return FRAME_SIZE << cache->shedding.regrets;
}

void shedding_note_taken(struct thread_cache *cache, size_t bytes)
{
    cache->shedding.balance += (ptrdiff_t)bytes;
    wear_down(&cache->shedding, DEMAND_WEIGHT * bytes);
}

/* Once the thread has given more than it can cache, emptying it at most doubles that. */
static bool should_start(const struct thread_cache *cache)
{
    size_t beyond_cache = excess_over(cache->shedding.surplus, cache->reserved);
    if (capacity_is_in_demand(cache)) {
        return beyond_cache > 2 * MARGIN || is_in_burst(cache);
    }
    return beyond_cache > patience(cache);
}

bool shedding_note_given(struct thread_cache *cache, size_t bytes, struct receipt receipt)
{
    struct shedding *shedding = &cache->shedding;
    size_t held_before = held_by(cache);
    shedding->balance -= (ptrdiff_t)bytes;
    /*
     * Among many threads someone is always allocating. So that excuses only a consumer, which frees
     * more than it ever allocated.
     */
    if (receipt.wanted && shedding->balance < -(ptrdiff_t)MARGIN) {
        wear_down(shedding, bytes);
        return false;
    }
    shedding->gives_in_a_row++;
    shedding->surplus = min_size(shedding->surplus + bytes, cache->reserved + 2 * patience(cache));
    bool was_shedding = is_shedding(cache);
    if (!was_shedding && !should_start(cache)) {
        return false;
    }
    shedding->has_shed = true;
    shedding->ends_at = max_size(excess_over(shedding->surplus, MARGIN), shedding->surplus / 2);
    /* A list that is seldom freed to would keep the room that it got when much more was held. */
    return !was_shedding || floor_log2(held_before | 1U) != floor_log2(held_by(cache) | 1U);
}

/* Company alone may be other threads' blocks, which they can free after this one has parked. */
static size_t room_for_scattered(const struct thread_cache *cache, size_t size_class,
                                 struct receipt receipt)
{
    return min_size(excess_over(receipt.company / class_size(size_class), 1),
                    held_by(cache) / HELD_PER_CHUNK);
}

void shedding_follow(struct thread_cache *cache, size_t size_class, uintptr_t address,
                     struct receipt receipt)
{
    if (!class_has_runs(size_class)) {
        return;
    }
    struct shelf *shelf = &cache->shelves[size_class];
    uint32_t slot = (uint32_t)(address / SLOT_SIZE);
    uint32_t reach = shelf->capacity + 1U; /* a slot for each chunk since the last look */
    size_t room = 2U * shelf->capacity + 1;
    if (slot - shelf->last_slot + reach > 2 * reach) {
        room = min_size(room, room_for_scattered(cache, size_class, receipt));
    }
    shelf->last_slot = slot;
    capacity_set(cache, size_class, capacity_is_in_demand(cache) ? 0 : room);
}
