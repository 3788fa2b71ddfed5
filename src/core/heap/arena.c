#include "core/heap/arena.h"

#include "core/heap/segment.h"
#include "core/pages/huge.h"
#include "core/pages/pages.h"

/* An arena tells the budget of changes only this large, so that threads seldom meet there. */
#define REPORT_STEP (256 * KIB)

struct arena arenas[MAX_ARENAS];
_Atomic unsigned arena_count;

struct free_chunk *arena_find(struct arena *arena, size_t size, size_t alignment)
{
    struct free_chunk *chunk = bins_find(&arena->bins, size, alignment);
    if (chunk != NULL || arena->top == NULL) {
        return chunk;
    }
    struct range top = {(uintptr_t)arena->top, (uintptr_t)arena->break_marker};
    return hole_has_room(top, size, alignment) ? arena->top : NULL;
}

static void check_free_chunk(const struct free_chunk *chunk)
{
    const struct chunk *header = &chunk->header;
    if (UNLIKELY(chunk_state(header) != CHUNK_FREE)) {
        report_misuse(FAULT_HEADER, chunk_block(header));
    }
    if (UNLIKELY(*footer_before(chunk_range(header).end) != chunk_size(header))) {
        report_misuse(FAULT_FOOTER, chunk_block(header));
    }
}

struct range arena_lift(struct arena *arena, struct free_chunk *chunk)
{
    check_free_chunk(chunk);
    struct range hole = chunk_range(&chunk->header);
    if (chunk == arena->top) {
        arena->top = NULL;
    } else if (range_size(hole) >= MIN_CHUNK_SIZE) {
        bins_remove(&arena->bins, chunk, range_size(hole));
    }
    if (chunk == arena->empty_lease) {
        arena->empty_lease = NULL;
    }
    arena->free_chunks--;
    arena->free_bytes -= range_size(hole);
    return hole;
}

void arena_place(struct arena *arena, struct range hole)
{
    size_t size = range_size(hole);
    struct chunk *after = chunk_at(hole.end);
    chunk_set_place(after, arena->index, size != 0);
    if (size == 0) {
        return;
    }
    struct free_chunk *chunk = free_chunk_write(hole);
    chunk_set_place(&chunk->header, arena->index, false);
    if (after == arena->break_marker) {
        arena->top = chunk;
    } else if (size >= MIN_CHUNK_SIZE) {
        bins_insert(&arena->bins, chunk, size);
    }
    arena->free_chunks++;
    arena->free_bytes += size;
}

struct range arena_claim(struct arena *arena, struct range hole, struct range part,
                         size_t chunk_size)
{
    struct range pages = interior_around(hole, part);
    if (range_size(pages) == 0) {
        return pages;
    }
    struct range zeros = pages_claim(pages, chunk_size, &arena->usage);
    if (range_size(zeros) != 0) {
        huge_note_fresh((struct range){part.start + HEADER_SIZE, part.end}, chunk_size);
    }
    return zeros;
}

struct range arena_cut(struct arena *arena, struct range hole, struct range part, size_t chunk_size)
{
    struct range zeros = arena_claim(arena, hole, part, chunk_size);
    arena_place(arena, (struct range){hole.start, part.start});
    arena_place(arena, (struct range){part.end, hole.end});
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

struct range arena_merge(struct arena *arena, struct range chunks)
{
    struct free_chunk *after = arena_free_after(arena, chunks.end);
    struct free_chunk *before = arena_free_before(arena, chunks.start);
    if (after != NULL) {
        chunks.end = arena_lift(arena, after).end;
    }
    if (before != NULL) {
        chunks.start = arena_lift(arena, before).start;
    }
    return chunks;
}

void arena_settle(struct arena *arena, struct range hole, struct range freed)
{
    arena_place(arena, hole);
    struct range pages = interior_around(hole, freed);
    if (range_size(pages) != 0) {
        pages_free(pages, &arena->usage);
    }
}

void arena_mark_end(const struct arena *arena, uintptr_t end, size_t row_size)
{
    chunk_format_wide(chunk_at(end), row_size, CHUNK_END);
    chunk_set_place(chunk_at(end), arena->index, false);
}

bool hole_fills_row(struct range hole)
{
    const struct chunk *after = chunk_at(hole.end);
    return chunk_class(after) == CLASS_WIDE && chunk_state(after) == CHUNK_END &&
           chunk_size(after) == range_size(hole);
}

void arena_report(struct arena *arena)
{
    arena->usage.in_use = (ptrdiff_t)(arena_in_use(arena) - LOAD(arena->noted_in_use));
    STORE(arena->noted_in_use, arena_in_use(arena));
    arena->usage.in_runs = (ptrdiff_t)(arena->resting_bytes - arena->noted_in_runs);
    arena->noted_in_runs = arena->resting_bytes;
    budget_note(arena->usage);
    arena->usage = (struct usage){0};
}

static size_t magnitude(ptrdiff_t change)
{
    return (size_t)(change < 0 ? -change : change);
}

void arena_report_and_unlock(struct arena *arena)
{
    /* A low ceiling has to be held closely. */
    size_t idle_step = min_size(REPORT_STEP, budget_ceiling() / 8 + 1);
    if (UNLIKELY(magnitude(arena->usage.idle) >= idle_step ||
                 magnitude((ptrdiff_t)(arena_in_use(arena) - LOAD(arena->noted_in_use))) >=
                     REPORT_STEP)) {
        arena_report(arena);
    }
    lock_release(&arena->lock);
}
