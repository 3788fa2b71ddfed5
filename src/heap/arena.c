#include "heap/arena.h"

#include "base/report.h"
#include "heap/segment.h"

struct arena arenas[MAX_ARENAS];
_Atomic unsigned arena_count;

struct arena *arena_of(const struct chunk *chunk)
{
    unsigned index = chunk_arena_index(chunk);
    if (UNLIKELY(index >= LOAD(arena_count))) {
        report_misuse(FAULT_HEADER, chunk_block(chunk));
    }
    return &arenas[index];
}

struct free_chunk *arena_find(struct arena *arena, size_t size)
{
    struct free_chunk *chunk = bins_find(&arena->bins, size);
    if (chunk != NULL || arena->top == NULL) {
        return chunk;
    }
    return (uintptr_t)arena->break_marker - (uintptr_t)arena->top >= size ? arena->top : NULL;
}

static void check_free_chunk(const struct free_chunk *chunk)
{
    const struct chunk *header = &chunk->header;
    if (UNLIKELY(chunk_state(header) != CHUNK_FREE || !free_chunk_dirt_is_sound(chunk))) {
        report_misuse(FAULT_HEADER, chunk_block(header));
    }
    if (UNLIKELY(*footer_before(chunk_range(header).end) != chunk_size(header))) {
        report_misuse(FAULT_FOOTER, chunk_block(header));
    }
}

struct hole arena_lift(struct arena *arena, struct free_chunk *chunk)
{
    check_free_chunk(chunk);
    struct hole hole = free_chunk_read(chunk);
    if (chunk == arena->top) {
        arena->top = NULL;
    } else if (hole_size(&hole) >= MIN_CHUNK_SIZE) {
        bins_remove(&arena->bins, chunk, hole_size(&hole));
    }
    arena->free_chunks--;
    arena->pinned_bytes -= min_size(hole_size(&hole), page_size);
    arena->free_bytes -= hole_size(&hole);
    arena->dirty_bytes -= hole.dirt.bytes;
    return hole;
}

/* Small holes are never clean: their memory is resident, and the latest is likeliest in cache. */
static bool is_clean(const struct hole *hole)
{
    return hole->dirt.bytes == 0 && may_have_interior(hole_size(hole));
}

void arena_place(struct arena *arena, const struct hole *hole)
{
    size_t size = hole_size(hole);
    struct chunk *after = chunk_at(hole->range.end);
    chunk_set_place(after, arena->index, size != 0);
    if (size == 0) {
        return;
    }
    struct free_chunk *chunk = free_chunk_write(hole);
    chunk_set_place(&chunk->header, arena->index, false);
    if (after == arena->break_marker) {
        arena->top = chunk;
    } else if (size >= MIN_CHUNK_SIZE) {
        bins_insert(&arena->bins, chunk, size, is_clean(hole));
    }
    arena->free_chunks++;
    arena->pinned_bytes += min_size(size, page_size);
    arena->free_bytes += size;
    arena->dirty_bytes += hole->dirt.bytes;
}

/* Chooses the page size of any clean frame that a cut is about to touch for the first time. */
static void prepare_frames(struct arena *arena, const struct hole *hole, struct range touched,
                           size_t chunk_size)
{
    struct range entered = {align_up(touched.start, frame_size()),
                            align_up(touched.end, frame_size())};
    if (range_size(entered) != 0 && huge_suits_heap(arena_live_bytes(arena))) {
        struct range frames = range_inward(hole_clean_pages(hole, entered), frame_size());
        huge_advise_frames(&arena->huge, frames, chunk_size);
    }
}

struct range arena_cut(struct arena *arena, struct hole *hole, size_t size, size_t chunk_size)
{
    struct range taken = {hole->range.start, hole->range.start + size};
    struct range zeros = {0};
    if (may_have_interior(hole_size(hole))) {
        /* What is left of the hole will write its own fields behind the cut. */
        struct range touched = {taken.start + HOLE_HEAD_SIZE, taken.end + HOLE_HEAD_SIZE};
        prepare_frames(arena, hole, touched, chunk_size);
        zeros = hole_clean_pages(hole, taken);
        struct range entered = {taken.start, align_up(touched.end, page_size)};
        arena->faulted_bytes += range_size(hole_clean_pages(hole, entered));
    }
    *hole = hole_part(hole, (struct range){taken.end, hole->range.end});
    return zeros;
}

struct free_chunk *arena_free_before(const struct arena *arena, uintptr_t start)
{
    if (!chunk_previous_is_free(chunk_at(start))) {
        return NULL;
    }
    size_t size = *footer_before(start);
    struct chunk *before = chunk_at(start - size);
    if (UNLIKELY(!segments_hold(chunk_block(before)) || chunk_state(before) != CHUNK_FREE ||
                 chunk_size(before) != size || chunk_arena_index(before) != arena->index)) {
        report_misuse(FAULT_FOOTER, chunk_block(chunk_at(start)));
    }
    return (struct free_chunk *)before;
}

struct free_chunk *arena_free_after(const struct arena *arena, uintptr_t end)
{
    struct chunk *after = chunk_at(end);
    enum chunk_state state = chunk_state(after);
    /* The tag does not cover `place`, so the two neighbours vouch for each other's. */
    if (UNLIKELY(!state_is_known(state) || chunk_arena_index(after) != arena->index ||
                 chunk_previous_is_free(after))) {
        report_misuse(FAULT_HEADER, chunk_block(after));
    }
    return state == CHUNK_FREE ? (struct free_chunk *)after : NULL;
}

void arena_merge(struct arena *arena, struct hole *hole)
{
    struct free_chunk *after = arena_free_after(arena, hole->range.end);
    struct free_chunk *before = arena_free_before(arena, hole->range.start);
    if (after != NULL) {
        struct hole neighbour = arena_lift(arena, after);
        hole_absorb(hole, &neighbour);
    }
    if (before != NULL) {
        struct hole neighbour = arena_lift(arena, before);
        hole_absorb(hole, &neighbour);
    }
}

void arena_mark_end(const struct arena *arena, uintptr_t end, size_t row_size)
{
    chunk_format_wide(chunk_at(end), row_size, CHUNK_END);
    chunk_set_place(chunk_at(end), arena->index, false);
}

bool hole_fills_row(const struct hole *hole)
{
    const struct chunk *after = chunk_at(hole->range.end);
    return chunk_class(after) == CLASS_WIDE && chunk_state(after) == CHUNK_END &&
           chunk_size(after) == hole_size(hole);
}
