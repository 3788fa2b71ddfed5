#include "core/heap/resize.h"

#include "core/heap/growth.h"
#include "core/heap/release.h"

#include <string.h>

static void relabel(struct chunk *chunk, size_t size_class, size_t request)
{
    chunk_format(chunk, size_class, CHUNK_IN_USE);
    chunk_set_request(chunk, request);
}

bool chunk_shrink(struct chunk *chunk, size_t size_class, size_t request)
{
    struct arena *arena = arena_of(chunk);
    struct range tail = {(uintptr_t)chunk + class_size(size_class), chunk_range(chunk).end};
    lock_acquire(&arena->lock);
    bool is_loose = run_of(chunk) == NULL;
    if (is_loose) {
        relabel(chunk, size_class, request);
        chunk_set_place(chunk_at(tail.start), arena->index, false);
        release_chunks(arena, tail);
    }
    arena_report_and_unlock(arena);
    return is_loose;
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
        bins_find(&arena->bins, wanted, ALIGNMENT) == NULL && main_arena_grow(wanted, wanted)) {
        return arena_free_after(arena, end);
    }
    return after;
}

static struct chunk *grow_forward(struct arena *arena, struct chunk *chunk,
                                  struct free_chunk *after, size_t size)
{
    struct range hole = arena_lift(arena, after);
    struct range added = {hole.start, (uintptr_t)chunk + size};
    arena_claim(arena, hole, added, size);
    arena_place(arena, (struct range){added.end, hole.end});
    return chunk;
}

static struct chunk *grow_backward(struct arena *arena, struct chunk *chunk, size_t size)
{
    size_t old_class = chunk_class(chunk);
    struct range old = chunk_range(chunk);
    chunk_set_state(chunk, old_class, CHUNK_FREE);
    struct range hole = arena_merge(arena, old);
    struct chunk *moved = chunk_at(hole.start);
    arena_claim(arena, hole, range_at(moved, size), size);
    memmove(chunk_block(moved), chunk_block(chunk), class_usable_size(old_class));
    arena_settle(arena, (struct range){hole.start + size, hole.end}, old);
    return moved;
}

static struct chunk *grow_loose(struct arena *arena, struct chunk *chunk, size_t size)
{
    struct range range = chunk_range(chunk);
    size_t wanted = size - range_size(range);
    struct free_chunk *after = room_after(arena, range.end, wanted);
    if (size_or_zero(after) >= wanted) {
        return grow_forward(arena, chunk, after, size);
    }
    size_t before = size_or_zero(arena_free_before(arena, range.start));
    return before + size_or_zero(after) >= wanted ? grow_backward(arena, chunk, size) : NULL;
}

struct chunk *chunk_grow(struct chunk *chunk, size_t size_class, size_t request)
{
    if (!may_have_free_neighbour(chunk)) {
        return NULL;
    }
    struct arena *arena = arena_of(chunk);
    lock_acquire(&arena->lock);
    struct chunk *grown =
        run_of(chunk) == NULL ? grow_loose(arena, chunk, class_size(size_class)) : NULL;
    if (grown != NULL) {
        relabel(grown, size_class, request);
    }
    arena_report_and_unlock(arena);
    return grown;
}
