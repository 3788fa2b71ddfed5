#include "heap/heap.h"

#include "heap/carve.h"
#include "heap/growth.h"
#include "heap/lease.h"
#include "heap/purge.h"

/* An idle arena lends chunks if it has this much free, which would otherwise lie unused. */
#define MIN_FREE_TO_LEND (1 * MIB)

void heap_init(void)
{
    size_class_init();
    chunk_init();
    hole_init();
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

static bool enlarge(struct arena *arena, const struct order *order, bool may_grow)
{
    size_t room = carve_room_needed(order);
    size_t chunk_size = class_size(order->size_class);
    if (arena != MAIN_ARENA) {
        return lease_take(arena, room, chunk_size, may_grow);
    }
    return may_grow && main_arena_grow(room, chunk_size);
}

static struct batch take_from_own(struct arena *arena, struct order *order, bool may_grow)
{
    lock_acquire(&arena->lock);
    STORE(arena->busy, true);
    struct batch batch = carve(arena, order);
    if (batch.count == 0 && enlarge(arena, order, may_grow)) {
        batch = carve(arena, order);
    }
    arena_unlock(arena);
    return batch;
}

/* Carves from another arena: from any in an emergency, and otherwise from an idle, roomy one. */
static struct batch borrow(const struct arena *own, struct order *order, bool emergency)
{
    struct batch batch = {0};
    for (unsigned i = 0; batch.count == 0 && i < atomic_load(&arena_count); i++) {
        struct arena *lender = &arenas[i];
        if (lender == own || (!emergency && atomic_exchange(&lender->busy, false))) {
            continue;
        }
        lock_acquire(&lender->lock);
        if (emergency || lender->free_bytes >= MIN_FREE_TO_LEND) {
            batch = carve(lender, order);
        }
        arena_unlock(lender);
    }
    return batch;
}

struct batch heap_take(struct arena *arena, struct order *order)
{
    struct batch batch = take_from_own(arena, order, false);
    if (batch.count != 0 || order->reach == REACH_FREE_MEMORY) {
        return batch;
    }
    batch = borrow(arena, order, false);
    if (batch.count == 0) {
        batch = take_from_own(arena, order, true);
    }
    if (batch.count == 0 && arena != MAIN_ARENA) {
        /* There may be room for a chunk, where there was none for a lease. */
        batch = take_from_own(MAIN_ARENA, order, true);
    }
    return batch.count != 0 ? batch : borrow(arena, order, true);
}

struct chunk *heap_take_span(size_t size, enum chunk_state state, struct range *zeros)
{
    struct arena *arena = MAIN_ARENA;
    size = align_up(size + sizeof(struct wide_chunk), ALIGNMENT);
    lock_acquire(&arena->lock);
    struct free_chunk *chunk = arena_find(arena, size);
    if (chunk == NULL && main_arena_grow(size, size)) {
        chunk = arena_find(arena, size);
    }
    if (chunk != NULL) {
        struct hole hole = arena_lift(arena, chunk);
        *zeros = arena_cut(arena, &hole, size, size);
        chunk_format_wide(&chunk->header, size, state);
        arena_place(arena, &hole);
    }
    arena_unlock(arena);
    return (struct chunk *)chunk;
}

void heap_lock_all(void)
{
    for (unsigned i = 1; i < LOAD(arena_count); i++) {
        lock_acquire(&arenas[i].lock);
    }
    lock_acquire(&MAIN_ARENA->lock);
}

void heap_unlock_all(void)
{
    for (unsigned i = LOAD(arena_count); i-- > 0;) {
        lock_release(&arenas[i].lock);
    }
}
