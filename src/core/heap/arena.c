#include "core/heap/arena.h"

#include "core/heap/publish.h"

struct arena arenas[MAX_ARENAS];
_Atomic unsigned arena_count;

struct range arena_hole_at(const struct free_chunk *chunk)
{
    if (chunk == NULL) {
        return (struct range){0};
    }
    const struct chunk *header = &chunk->header;
    if (UNLIKELY(chunk_state(header) != CHUNK_FREE)) {
        report_misuse(FAULT_HEADER, chunk_block(header));
    }
    struct range hole = chunk_range(header);
    if (UNLIKELY(*footer_before(hole.end) != range_size(hole))) {
        report_misuse(FAULT_FOOTER, chunk_block(header));
    }
    return hole;
}

struct range arena_find(struct arena *arena, struct fit fit)
{
    struct free_chunk *chunk = bins_find(&arena->bins, fit);
    if (chunk == NULL && arena->top != NULL &&
        hole_has_room((struct range){(uintptr_t)arena->top, (uintptr_t)arena->top_marker}, fit)) {
        chunk = arena->top;
    }
    return arena_hole_at(chunk);
}

struct range arena_hole_before(const struct arena *arena, uintptr_t start)
{
    if (!chunk_previous_is_free(chunk_at(start))) {
        return (struct range){start, start};
    }
    size_t size = *footer_before(start);
    struct chunk *before = chunk_at(start - size);
    if (UNLIKELY(!segments_hold(chunk_block(before)) || chunk_state(before) != CHUNK_FREE ||
                 chunk_size(before) != size || chunk_arena_index(before) != arena->index)) {
        report_misuse(FAULT_FOOTER, chunk_block(chunk_at(start)));
    }
    return (struct range){start - size, start};
}

struct range arena_hole_after(const struct arena *arena, uintptr_t end)
{
    struct chunk *after = chunk_at(end);
    enum chunk_state state = chunk_state(after);
    /* The tag does not cover `place`, so the two neighbours vouch for each other's. */
    if (UNLIKELY(!state_is_known(state) || chunk_arena_index(after) != arena->index ||
                 chunk_previous_is_free(after))) {
        report_misuse(FAULT_HEADER, chunk_block(after));
    }
    return state == CHUNK_FREE ? arena_hole_at((struct free_chunk *)after)
                               : (struct range){end, end};
}

void arena_lift(struct arena *arena, struct range hole)
{
    struct free_chunk *chunk = (struct free_chunk *)hole.start;
    if (range_size(hole) == 0) {
        return;
    }
    if (chunk == arena->top) {
        arena->top = NULL;
    } else if (range_size(hole) >= MIN_CHUNK_SIZE) {
        bins_remove(&arena->bins, chunk, bin_of_hole(hole));
    }
    arena->free_chunks--;
    arena->free_bytes -= range_size(hole);
}

void arena_place(struct arena *arena, struct range hole)
{
    size_t size = range_size(hole);
    struct chunk *after = chunk_at(hole.end);
    chunk_set_place(after, arena->index, size != 0 ? PREVIOUS_IS_FREE : PREVIOUS_IS_USED);
    if (size == 0) {
        return;
    }
    struct free_chunk *chunk = free_chunk_write(hole);
    chunk_set_place(&chunk->header, arena->index, PREVIOUS_IS_USED);
    if (hole_is_top(arena, hole)) {
        arena->top = chunk;
    } else if (size >= MIN_CHUNK_SIZE) {
        bins_insert(&arena->bins, chunk, bin_of_hole(hole));
    }
    arena->free_chunks++;
    arena->free_bytes += size;
}

struct range arena_claim(struct arena *arena, struct range hole, struct range part)
{
    struct range pages = interior_around(hole, part);
    return range_size(pages) == 0 ? pages : pages_claim(&arena->pages, pages);
}

struct range arena_cut(struct arena *arena, struct range hole, struct range part, size_t chunk_size)
{
    arena_lift(arena, hole);
    struct range zeros = arena_claim(arena, hole, part);
    if (range_size(zeros) != 0) {
        huge_note_filling(&arena->filling, chunk_size, range_size(part), part.start - hole.start);
    }
    arena_place(arena, (struct range){hole.start, part.start});
    arena_place(arena, (struct range){part.end, hole.end});
    return zeros;
}

struct range arena_merge(struct arena *arena, struct range chunks)
{
    struct range after = arena_hole_after(arena, chunks.end);
    struct range before = arena_hole_before(arena, chunks.start);
    arena_lift(arena, after);
    arena_lift(arena, before);
    return (struct range){before.start, after.end};
}

void arena_settle(struct arena *arena, struct range hole, struct range freed)
{
    arena_place(arena, hole);
    struct range pages = interior_around(hole, freed);
    if (range_size(pages) != 0) {
        pages_free(&arena->pages, pages);
    }
}

void arena_release(struct arena *arena, struct range chunks)
{
    struct range hole = arena_merge(arena, chunks);
    arena_settle(arena, hole, chunks);
    if (hole.start == (uintptr_t)arena->top && chunks.start - hole.start >= FRAME_SIZE) {
        /* The top has joined a hole whose frames may have been purged long ago. */
        purge_request();
    }
}
