#include "core/cache/shedding.h"

#include "core/cache/capacity.h"

/* Keeps a stray allocation from ending the shedding, and a thread with no room from starting it. */
#define MARGIN (32 * KIB)

/* A scattered chunk may pin a run, so a list takes one for this much that the thread has left. */
#define HELD_PER_CHUNK (1 * MIB)

enum {
    /* Among many threads, one that only gives for this long is likely about to park. */
    GIVES_OF_A_BURST = 16,
    /* Each makes a thread four times as patient, so rounds of up to 16 MiB keep their cache. */
    MOST_REGRETS = 4,
};

bool is_in_burst(const struct thread_cache *cache)
{
    return cache->shedding.gives_in_a_row >= GIVES_OF_A_BURST;
}

/* At most what the thread has yet to free. Others may have freed much of what it took. */
static size_t held_by(const struct thread_cache *cache)
{
    ptrdiff_t balance = cache->shedding.balance;
    return balance > 0 ? min_size((size_t)balance, budget_in_use()) : 0;
}

static unsigned recent_regrets(const struct shedding *shedding)
{
    return shedding->era_of_regrets == budget_era() ? shedding->regrets : 0;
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
        shedding->regrets = (unsigned)min_size(recent_regrets(shedding) + 1, MOST_REGRETS);
        shedding->era_of_regrets = budget_era();
    }
}

void shedding_note_taken(struct thread_cache *cache, size_t bytes)
{
    cache->shedding.balance += (ptrdiff_t)bytes;
    wear_down(&cache->shedding, DEMAND_WEIGHT * bytes);
}

void shedding_note_flushed(struct thread_cache *cache, size_t bytes)
{
    cache->shedding.balance -= (ptrdiff_t)bytes;
}

/* Starts once the thread has given more than it can cache, so emptying it at most doubles that. */
static bool try_to_start(struct thread_cache *cache)
{
    struct shedding *shedding = &cache->shedding;
    bool is_in_demand = capacity_is_in_demand(cache);
    unsigned regrets = is_in_demand || budget_is_fixed() ? 0 : recent_regrets(shedding);
    size_t patience = 2 * MARGIN << 2 * regrets;
    if (shedding->surplus <= cache->reserved + patience && !(is_in_demand && is_in_burst(cache))) {
        return false;
    }
    /* What is left after a stray allocation has ended it lets it start again soon. */
    shedding->surplus = min_size(shedding->surplus, patience);
    shedding->ends_at = max_size(excess_over(shedding->surplus, MARGIN), shedding->surplus / 2);
    shedding->has_shed = true;
    return true;
}

bool shedding_note_given(struct thread_cache *cache, size_t bytes, struct receipt receipt)
{
    struct shedding *shedding = &cache->shedding;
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
    shedding->surplus += bytes;
    size_t held = held_by(cache);
    bool empties = false;
    if (is_shedding(cache)) {
        shedding->surplus = min_size(shedding->surplus, shedding->ends_at + MARGIN);
        /* A list that is seldom freed to would keep the room that it got when much was held. */
        empties = held < shedding->held_when_emptied / 2;
    } else {
        empties = try_to_start(cache);
    }
    if (empties) {
        shedding->held_when_emptied = held;
    }
    return empties;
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
    capacity_set_one_way(cache, size_class, capacity_is_in_demand(cache) ? 0 : room);
}
