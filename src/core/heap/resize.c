#include "core/heap/resize.h"

#include "core/heap/errand.h"
#include "core/heap/growth.h"
#include "core/heap/publish.h"

#include <string.h>

static void relabel(struct chunk *chunk, size_t size_class, size_t request)
{
    chunk_format(chunk, size_class, CHUNK_IN_USE);
    chunk_set_request(chunk, request);
}

static void release_tail(struct arena *arena, struct range tail)
{
    chunk_set_place(chunk_at(tail.start), arena->index, PREVIOUS_IS_USED);
    arena_release(arena, tail);
}

bool chunk_shrink(struct chunk *chunk, size_t size_class, size_t request)
{
    struct arena *arena = arena_of(chunk);
    struct range tail = {(uintptr_t)chunk + class_size(size_class), chunk_range(chunk).end};
    lock_acquire(&arena->lock);
    bool is_loose = run_of(chunk) == NULL;
    if (is_loose) {
        relabel(chunk, size_class, request);
        release_tail(arena, tail);
    }
    arena_unlock(arena);
    return is_loose;
}

void wide_chunk_shrink(struct chunk *chunk, size_t size)
{
    struct arena *arena = arena_of(chunk);
    struct range tail = {(uintptr_t)chunk + size, chunk_range(chunk).end};
    /* The program may never have touched the page for the tail's header. */
    memset((void *)tail.start, 0, HOLE_HEAD_SIZE);
    lock_acquire(&arena->lock);
    chunk_format_wide(chunk, size, CHUNK_LARGE);
    release_tail(arena, tail);
    arena_unlock(arena);
}

/* A chunk at the top makes the break move, unless a hole elsewhere would do for all of it. */
static void make_room_at_top(struct arena *arena, struct range chunk, size_t size)
{
    struct range after = arena_hole_after(arena, chunk.end);
    if (chunk.start + size > after.end && chunk_at(after.end) == arena->top_marker &&
        bins_find(&arena->bins, (struct fit){size, ALIGNMENT, HEADER_SIZE}) == NULL) {
        arena_grow_top(arena, chunk.start + size - after.end);
    }
}

/* Takes as much of the hole after a chunk as gives it one of these sizes. Returns that, or 0. */
static size_t grow_forward(struct arena *arena, struct range chunk, size_t least, size_t most)
{
    make_room_at_top(arena, chunk, least);
    for (struct range hole;
         (hole = arena_hole_after(arena, chunk.end)).end >= chunk.start + least;) {
        size_t size = hole.end >= chunk.start + most ? most : least;
        struct range added = {hole.start, chunk.start + size};
        if (ready_to_cut(arena, hole, added, 0)) {
            arena_lift(arena, hole);
            arena_claim(arena, hole, added);
            arena_place(arena, (struct range){added.end, hole.end});
            return size;
        }
    }
    return 0;
}

static struct chunk *move_backward(struct arena *arena, struct chunk *chunk, size_t size)
{
    size_t old_class = chunk_class(chunk);
    struct range old = chunk_range(chunk);
    chunk_set_state(chunk, old_class, CHUNK_FREE);
    struct range hole = arena_merge(arena, old);
    struct chunk *moved = chunk_at(hole.start);
    arena_claim(arena, hole, range_at(moved, size));
    memmove(chunk_block(moved), chunk_block(chunk), class_usable_size(old_class));
    arena_settle(arena, (struct range){hole.start + size, hole.end}, old);
    return moved;
}

static struct chunk *grow_backward(struct arena *arena, struct chunk *chunk, size_t size)
{
    struct range old = chunk_range(chunk);
    for (;;) {
        struct range hole = {arena_hole_before(arena, old.start).start,
                             arena_hole_after(arena, old.end).end};
        if (range_size(hole) < size) {
            return NULL;
        }
        if (ready_to_cut(arena, hole, range_at((void *)hole.start, size), range_size(old))) {
            return move_backward(arena, chunk, size);
        }
    }
}

struct chunk *chunk_grow(struct chunk *chunk, size_t size_class, size_t request)
{
    if (!may_have_free_neighbour(chunk)) {
        return NULL;
    }
    struct arena *arena = arena_of(chunk);
    size_t size = class_size(size_class);
    struct chunk *grown = NULL;
    lock_acquire(&arena->lock);
    if (run_of(chunk) == NULL) {
        bool stays = grow_forward(arena, chunk_range(chunk), size, size) != 0;
        grown = stays ? chunk : grow_backward(arena, chunk, size);
    }
    if (grown != NULL) {
        relabel(grown, size_class, request);
    }
    arena_unlock(arena);
    return grown;
}

bool wide_chunk_grow(struct chunk *chunk, size_t least, size_t most)
{
    struct arena *arena = arena_of(chunk);
    lock_acquire(&arena->lock);
    size_t size = grow_forward(arena, chunk_range(chunk), least, most);
    if (size != 0) {
        chunk_format_wide(chunk, size, CHUNK_LARGE);
    }
    arena_unlock(arena);
    return size != 0;
}
