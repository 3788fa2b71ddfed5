#include "core/heap/heap.h"

#include "base/options/options.h"
#include "base/os.h"
#include "core/heap/carve.h"
#include "core/heap/depot.h"
#include "core/heap/growth.h"
#include "core/heap/lease.h"

/* Less than this is not worth moving to another arena for. */
#define MIN_FREE_TO_SHARE (1 * MIB)

/* Where the processor is not known, threads that meet move on within this many arenas. */
enum { ARENAS_WITHOUT_PROCESSOR = 16 };

/* When no two threads have met at a lock for a whole tick, they are taking turns. */
static _Atomic unsigned first_calm_era;

void heap_init(void)
{
    size_class_init();
    chunk_init();
    frames_init();
    STORE(arena_count, 1);
}

struct arena *heap_open_arena(unsigned index)
{
    if (index >= atomic_load(&arena_count)) {
        lock_acquire(&MAIN_ARENA->lock);
        for (unsigned next = LOAD(arena_count); next <= index; next++) {
            arenas[next].index = next;
            atomic_store(&arena_count, next + 1);
        }
        lock_release(&MAIN_ARENA->lock);
    }
    return &arenas[index];
}

/* Locks this thread's arena. If that is taken, the thread moves to the arena of its processor. */
static struct arena *enter(struct arena **home)
{
    if (UNLIKELY(!lock_try(&(*home)->lock))) {
        STORE(first_calm_era, budget_era() + 2);
        int processor = os_processor();
        size_t choice =
            processor >= 0 ? (size_t)processor : ((*home)->index + 1) % ARENAS_WITHOUT_PROCESSOR;
        size_t most = min_size(LOAD(options.max_arenas), MAX_ARENAS);
        if (!lock_is_own(&(*home)->lock)) {
            *home = heap_open_arena((unsigned)(choice % most));
        }
        lock_acquire(&(*home)->lock);
    }
    return *home;
}

static bool enlarge(struct arena *arena, const struct order *order, bool may_grow)
{
    size_t room = carve_room_needed(arena, order);
    size_t chunk_size = class_size(order->size_class);
    if (arena != MAIN_ARENA) {
        return lease_take(arena, room, chunk_size, may_grow);
    }
    return may_grow && main_arena_grow(room, chunk_size);
}

/* Serves an order from the memory that an arena has. */
static struct batch make_do(struct arena *arena, struct order *order)
{
    struct batch batch = carve(arena, order, false);
    if (batch.count == 0 && runs_dissolve(arena, RUNS_PER_STEP) != 0) {
        batch = carve(arena, order, true);
    }
    return batch;
}

/*
 * Free memory that is spread over arenas makes a heap creep. So threads that take turns go back to
 * the main one, once they have outgrown the lease that keeps their first blocks apart.
 */
static bool should_go_back(const struct arena *arena)
{
    return arena != MAIN_ARENA && arena->size != 0 && budget_era() >= LOAD(first_calm_era);
}

/* Serves an order without taking memory from the system. */
static struct batch take_at_home(struct arena **home, struct order *order)
{
    struct arena *arena = enter(home);
    struct batch batch = make_do(arena, order);
    if (UNLIKELY(batch.count == 0 && depot_bytes(arena) != 0)) {
        /* What rests there may merge into what is needed. */
        arena_report_and_unlock(arena);
        heap_drain_depot(arena, CHUNKS_PER_STEP);
        arena = enter(home);
        batch = make_do(arena, order);
    }
    if (UNLIKELY(batch.count == 0 && should_go_back(arena))) {
        arena_report_and_unlock(arena);
        *home = MAIN_ARENA;
        arena = enter(home);
        batch = make_do(arena, order);
    }
    if (batch.count == 0 && enlarge(arena, order, false)) {
        batch = carve(arena, order, false);
    }
    arena_report_and_unlock(arena);
    return batch;
}

static struct batch grow_and_take(struct arena *arena, struct order *order)
{
    lock_acquire(&arena->lock);
    /* Another thread may have grown it meanwhile. */
    struct batch batch = carve(arena, order, false);
    if (batch.count == 0) {
        runs_review(arena);
        enlarge(arena, order, true);
        batch = carve(arena, order, true);
    }
    arena_report_and_unlock(arena);
    return batch;
}

static bool has_memory_to_spare(const struct arena *arena)
{
    size_t unused = arena->size - arena_in_use(arena);
    return unused >= MIN_FREE_TO_SHARE + arena->size / IN_USE_SHARE;
}

/* Moves to an arena that has memory to spare. In an emergency any will do. */
static struct batch move_and_take(struct arena **home, struct order *order, bool emergency)
{
    struct batch batch = {0};
    for (unsigned i = 0; batch.count == 0 && i < atomic_load(&arena_count); i++) {
        struct arena *arena = &arenas[i];
        if (arena == *home) {
            continue;
        }
        lock_acquire(&arena->lock);
        if (emergency) {
            batch = carve(arena, order, true);
        } else if (has_memory_to_spare(arena)) {
            runs_review(arena);
            batch = make_do(arena, order);
        }
        arena_report_and_unlock(arena);
        *home = batch.count != 0 ? arena : *home;
    }
    return batch;
}

static struct batch take_from_arenas(struct arena **home, struct order *order)
{
    struct batch batch = take_at_home(home, order);
    struct arena *arena = *home;
    if (UNLIKELY(batch.count == 0)) {
        batch = move_and_take(home, order, false);
    }
    if (batch.count == 0) {
        batch = grow_and_take(arena, order);
    }
    if (batch.count == 0 && arena != MAIN_ARENA) {
        /* There may be room for a chunk, where there was none for a lease. */
        batch = grow_and_take(MAIN_ARENA, order);
    }
    return batch.count != 0 ? batch : move_and_take(home, order, true);
}

struct batch heap_take(struct arena **home, struct order *order)
{
    struct batch batch = {0};
    if (order_is_ordinary(order)) {
        batch = depot_take(*home, order->size_class, order->count);
    }
    if (batch.count == 0) {
        batch = take_from_arenas(home, order);
    }
    arena_note_taken(*home, batch.count * class_size(order->size_class));
    return batch;
}

struct chunk *heap_take_span(size_t size, enum chunk_state state, struct range *zeros)
{
    struct arena *arena = MAIN_ARENA;
    size = align_up(size + sizeof(struct wide_chunk), ALIGNMENT);
    lock_acquire(&arena->lock);
    struct free_chunk *chunk = arena_find(arena, size, ALIGNMENT);
    if (chunk == NULL && main_arena_grow(size, size)) {
        chunk = arena_find(arena, size, ALIGNMENT);
    }
    if (chunk != NULL) {
        *zeros = arena_cut(arena, arena_lift(arena, chunk), range_at(chunk, size), size);
        chunk_format_wide(&chunk->header, size, state);
    }
    arena_report_and_unlock(arena);
    return (struct chunk *)chunk;
}

/* How many arenas heap_lock_all has locked. */
static unsigned locked_count;

void heap_lock_all(void)
{
    /* Until the main arena's lock is held, more may be opened. */
    for (bool complete = false; !complete;) {
        unsigned count = atomic_load(&arena_count);
        for (unsigned i = 0; i < count; i++) {
            depot_lock(&arenas[i]);
        }
        for (unsigned i = 1; i < count; i++) {
            lock_acquire(&arenas[i].lock);
        }
        lock_acquire(&MAIN_ARENA->lock);
        locked_count = count;
        complete = count == LOAD(arena_count);
        if (!complete) {
            heap_unlock_all();
        }
    }
}

void heap_unlock_all(void)
{
    unsigned count = locked_count;
    lock_release(&MAIN_ARENA->lock);
    for (unsigned i = 1; i < count; i++) {
        lock_release(&arenas[i].lock);
    }
    for (unsigned i = 0; i < count; i++) {
        depot_unlock(&arenas[i]);
    }
}
