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

/* Returns neighbouring chunks to their arena, merged with whichever neighbours are free. */
static void release(struct arena *arena, struct range chunks)
{
    struct hole hole = hole_from_used(chunks);
    arena_merge(arena, &hole);
    if (arena != MAIN_ARENA && hole_fills_row(&hole) && !lease_is_worth_keeping(arena)) {
        lease_give_back(arena, &hole);
        return;
    }
    arena_place(arena, &hole);
}

/*
 * Releases the chunks at the head of a list that are neighbours, as one, and returns the rest of
 * the list. Blocks tend to be freed in the order of their allocation or against it, so this saves
 * most of the work on bins.
 */
static struct cached_chunk *release_neighbours(struct arena *arena, struct cached_chunk *chunk,
                                               size_t size_class)
{
    size_t size = class_size(size_class);
    struct range chunks = range_at(chunk, size);
    for (;;) {
        struct cached_chunk *next = cached_next(chunk, size_class);
        chunk_set_state(&chunk->header, size_class, CHUNK_FREE);
        if ((uintptr_t)next == chunks.end) {
            chunks.end += size;
        } else if ((uintptr_t)next + size == chunks.start) {
            chunks.start -= size;
        } else {
            release(arena, chunks);
            return next;
        }
        chunk = next;
    }
}

void heap_release(struct cached_chunk *first, size_t size_class)
{
    while (first != NULL) {
        struct arena *arena = arena_of(&first->header);
        lock_acquire(&arena->lock);
        do {
            first = release_neighbours(arena, first, size_class);
        } while (first != NULL && chunk_arena_index(&first->header) == arena->index);
        arena_unlock(arena);
    }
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

void heap_release_span(struct chunk *span)
{
    lock_acquire(&MAIN_ARENA->lock);
    if (!state_is_span(chunk_state(span))) {
        report_misuse(FAULT_HEADER, chunk_block(span));
    }
    chunk_format_wide(span, chunk_size(span), CHUNK_FREE);
    release(MAIN_ARENA, chunk_range(span));
    arena_unlock(MAIN_ARENA);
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
