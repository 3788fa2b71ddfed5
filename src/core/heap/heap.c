#include "core/heap/heap.h"

#include "base/options/options.h"
#include "base/os.h"
#include "core/heap/carve.h"
#include "core/heap/depot.h"
#include "core/heap/errand.h"
#include "core/heap/growth.h"
#include "core/heap/publish.h"
#include "core/heap/release.h"
#include "core/policy/cache_room.h"
#include "core/policy/placement.h"

enum {
    /* Where the processor is not known, threads that meet move on within this many arenas. */
    PAIRS_WITHOUT_PROCESSOR = 16,
    /* Their holes may all be too small, so the search has to end somewhere. */
    LENDERS_TO_ASK = 3,
    /* What is merged before an arena grows. It bounds the pause. */
    CHUNKS_TO_DRAIN = 1024,
};

static struct runs runs_of_pairs[MAX_ARENA_PAIRS];

void heap_init(void)
{
    size_class_init();
    chunk_init();
    frames_init();
    heap_open_arena(0);
}

struct arena *heap_open_arena(unsigned pair)
{
    if (2 * pair >= atomic_load(&arena_count)) {
        lock_acquire(&MAIN_ARENA->lock);
        for (unsigned next = LOAD(arena_count); next <= 2 * pair; next += 2) {
            arenas[next].index = next;
            arenas[next].runs = &runs_of_pairs[next / 2];
            arenas[next + 1].index = next + 1;
            atomic_store(&arena_count, next + 2);
        }
        room_note_arenas(LOAD(arena_count) / 2);
        lock_release(&MAIN_ARENA->lock);
    }
    return &arenas[2 * (size_t)pair];
}

/* Locks this thread's arena. If that is taken, the thread moves to the one of its processor. */
static struct arena *enter(struct arena **home)
{
    if (UNLIKELY(!lock_try(&(*home)->lock))) {
        int processor = os_processor();
        size_t pair =
            processor >= 0 ? (size_t)processor : ((*home)->index / 2 + 1) % PAIRS_WITHOUT_PROCESSOR;
        size_t most = min_size(LOAD(options.max_arenas), MAX_ARENA_PAIRS);
        if (!lock_is_own(&(*home)->lock)) {
            *home = heap_open_arena((unsigned)(pair % most)) + arena_is_pool(*home);
        }
        lock_acquire(&(*home)->lock);
    }
    return *home;
}

/* Serves an order from what an arena has, with the help of runs that it can do without. */
static bool make_do(struct arena *arena, struct order *order)
{
    if (LIKELY(carve(arena, order))) {
        return true;
    }
    return placement_should_dissolve(arena->size, arena->resting_bytes) &&
           (runs_dissolve(arena, RUN_THIN, RUNS_PER_STEP) != 0 ||
            runs_dissolve(arena, RUN_SPARSE, RUNS_PER_STEP) != 0) &&
           carve_anyhow(arena, order);
}

static bool take_from_depot(const struct arena *arena, struct order *order)
{
    if (!order_is_ordinary(order)) {
        return false;
    }
    order->batch = depot_take(arena, order->size_class, order->count);
    return order->batch.count != 0;
}

static bool take_at_home(struct arena **home, struct order *order)
{
    struct arena *arena = enter(home);
    bool is_served = make_do(arena, order);
    arena_unlock(arena);
    if (UNLIKELY(!is_served && !arena_is_pool(arena) && depot_bytes(arena) != 0)) {
        /* What rests there may merge into what is needed. */
        heap_drain_depot(arena, CHUNKS_TO_DRAIN);
        lock_acquire(&arena->lock);
        is_served = make_do(arena, order);
        arena_unlock(arena);
    }
    return is_served;
}

/*
 * An arena that is in use at this instant is passed over, so no lender's lock saturates. The thread
 * moves to an arena that serves it, since the chunks will go back to that one's depot.
 */
static bool borrow(struct arena **home, struct order *order)
{
    bool is_served = false;
    uint64_t lenders = lenders_to(*home);
    for (unsigned asked = 0; !is_served && lenders != 0 && asked < LENDERS_TO_ASK; asked++) {
        struct arena *lender = &arenas[2 * __builtin_ctzl(lenders) + arena_is_pool(*home)];
        lenders &= lenders - 1;
        if (lock_try(&lender->lock)) {
            is_served = make_do(lender, order);
            arena_unlock(lender);
        }
        *home = is_served && !arena_is_pool(lender) ? lender : *home;
    }
    return is_served;
}

static bool grow_and_take(struct arena *arena, struct order *order)
{
    bool is_served = false;
    lock_acquire(&arena->lock);
    /* Other threads may grow it too, or use up what this one has added. */
    while (!(is_served = carve(arena, order)) && order->growth == MAY_GROW &&
           arena_grow(arena, carve_room_needed(arena, order))) {
    }
    is_served = is_served || carve_anyhow(arena, order);
    arena_unlock(arena);
    return is_served;
}

/* Near a limit, another arena may have a hole that fits, or a frame that it has yet to fill. */
static bool take_anywhere(const struct arena *home, struct order *order)
{
    bool is_served = false;
    for (unsigned i = arena_is_pool(home); !is_served && i < atomic_load(&arena_count); i += 2) {
        is_served = i != home->index && grow_and_take(&arenas[i], order);
    }
    return is_served;
}

bool heap_take(struct arena **home, struct order *order)
{
    return take_from_depot(*home, order) || take_at_home(home, order) || borrow(home, order) ||
           grow_and_take(*home, order) ||
           (order->growth == MAY_GROW && take_anywhere(*home, order));
}

void *heap_take_for_good(size_t size)
{
    size_t lead = sizeof(struct wide_chunk) + HEADER_SIZE;
    struct order order = {.kind = ORDER_WIDE,
                          .fit = {align_up(lead + size, ALIGNMENT), CACHE_LINE, lead},
                          .state = CHUNK_CONTROL};
    if (!grow_and_take(MAIN_ARENA, &order)) {
        return NULL;
    }
    return __builtin_memset((void *)(order.memory.start + lead), 0, size);
}

/* How many arenas heap_lock_all has locked. No more are opened while it holds the main one. */
static unsigned locked_count;

void heap_lock_all(void)
{
    unsigned count = 0;
    do {
        struct arena *arena = &arenas[count++];
        lock_acquire(&arena->lock);
        errands_await(arena);
    } while (count < LOAD(arena_count));
    for (unsigned i = 0; i < count; i += 2) {
        depot_lock(&arenas[i]);
    }
    locked_count = count;
}

void heap_unlock_all(void)
{
    unsigned count = locked_count;
    for (unsigned i = 0; i < count; i += 2) {
        depot_unlock(&arenas[i]);
    }
    while (count-- != 0) {
        lock_release(&arenas[count].lock);
    }
}

void heap_forget_filling(void)
{
    huge_forget_filling();
    for (unsigned i = 0; i < LOAD(arena_count); i += 2) {
        arenas[i].filling = (struct filling){0};
    }
}
