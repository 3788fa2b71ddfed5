#include "heap/resize.h"

#include "heap/growth.h"
#include "heap/purge.h"

#include <string.h>

static void relabel(struct chunk *chunk, size_t size_class, size_t request)
{
    chunk_format(chunk, size_class, CHUNK_IN_USE);
    chunk_set_request(chunk, request);
}

void chunk_shrink(struct chunk *chunk, size_t size_class, size_t request)
{
    struct arena *arena = arena_of(chunk);
    struct range tail = {(uintptr_t)chunk + class_size(size_class), chunk_range(chunk).end};
    struct hole hole = hole_from_used(tail);
    lock_acquire(&arena->lock);
    relabel(chunk, size_class, request);
    chunk_set_place(chunk_at(tail.start), arena->index, false);
    arena_merge(arena, &hole);
    arena_place(arena, &hole);
    arena_unlock(arena);
}

static size_t size_or_zero(const struct free_chunk *chunk)
{
    return chunk == NULL ? 0 : chunk_size(&chunk->header);
}

/* The free chunk after `end`. If the program break is next, the top is first made large enough. */
static struct free_chunk *room_after(struct arena *arena, uintptr_t end, size_t wanted)
{
    struct free_chunk *after = arena_free_after(arena, end);
    size_t size = size_or_zero(after);
    if (size < wanted && chunk_at(end + size) == arena->break_marker &&
        bins_find(&arena->bins, wanted) == NULL && main_arena_grow(wanted, wanted)) {
        return arena_free_after(arena, end);
    }
    return after;
}

static struct chunk *grow_forward(struct arena *arena, struct chunk *chunk,
                                  struct free_chunk *after, size_t size)
{
    struct hole hole = arena_lift(arena, after);
    arena_cut(arena, &hole, size - chunk_size(chunk), size);
    arena_place(arena, &hole);
    return chunk;
}

static struct chunk *grow_backward(struct arena *arena, struct chunk *chunk, size_t size)
{
    size_t old_class = chunk_class(chunk);
    struct hole hole = hole_from_used(chunk_range(chunk));
    chunk_set_state(chunk, old_class, CHUNK_FREE);
    arena_merge(arena, &hole);
    struct chunk *moved = chunk_at(hole.range.start);
    arena_cut(arena, &hole, size, size);
    memmove(chunk_block(moved), chunk_block(chunk), class_usable_size(old_class));
    arena_place(arena, &hole);
    return moved;
}

struct chunk *chunk_grow(struct chunk *chunk, size_t size_class, size_t request)
{
    if (!may_have_free_neighbour(chunk)) {
        return NULL;
    }
    struct arena *arena = arena_of(chunk);
    struct range range = chunk_range(chunk);
    size_t size = class_size(size_class);
    size_t wanted = size - range_size(range);
    struct chunk *grown = NULL;

    lock_acquire(&arena->lock);
    struct free_chunk *after = room_after(arena, range.end, wanted);
    if (size_or_zero(after) >= wanted) {
        grown = grow_forward(arena, chunk, after, size);
    } else if (size_or_zero(arena_free_before(arena, range.start)) + size_or_zero(after) >=
               wanted) {
        grown = grow_backward(arena, chunk, size);
    }
    if (grown != NULL) {
        relabel(grown, size_class, request);
    }
    arena_unlock(arena);
    return grown;
}
