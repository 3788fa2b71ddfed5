#include "core/heap/splice.h"

#include "core/heap/errand.h"

static void mark_end(const struct arena *arena, uintptr_t end)
{
    chunk_format_wide(chunk_at(end), 0, CHUNK_END);
    chunk_set_place(chunk_at(end), arena->index, PREVIOUS_IS_USED);
}

/* The pages for the tags at the start of a row that begins with a hole, and at the end of one. */
static struct range head_pages(uintptr_t start)
{
    return range_outward(range_at((void *)start, SEGMENT_HEAD_SIZE + HOLE_HEAD_SIZE), page_size);
}

static struct range tail_pages(uintptr_t end)
{
    return range_outward((struct range){end - SEGMENT_TAIL_SIZE - HOLE_FOOT_SIZE, end}, page_size);
}

/* What the arena holds of the frame at this address, if that could join the extent. */
static struct range held_at(const struct arena *arena, const struct extent *extent, uintptr_t at)
{
    const struct frame *frame = frame_of(at);
    bool is_ours = frame != NULL && atomic_load(&frame->held_size) != 0 &&
                   LOAD(frame->arena_index) == arena->index &&
                   LOAD(frame->is_mapped) == extent->is_mapped;
    return is_ours ? frame_held(frame) : (struct range){0};
}

static bool joins_below(const struct arena *arena, const struct extent *extent)
{
    return held_at(arena, extent, extent->range.start - 1).end == extent->range.start;
}

static bool joins_above(const struct arena *arena, const struct extent *extent)
{
    return held_at(arena, extent, extent->range.end).start == extent->range.end;
}

static bool tags_are_ready(struct arena *arena, const struct extent *extent)
{
    struct range range = extent->range;
    /* Chunks will soon fill a last frame that is also the first. */
    bool is_near = range_size(range) < 2 * FRAME_SIZE;
    return (joins_below(arena, extent) || ready_for_chunks(arena, head_pages(range.start))) &&
           (joins_above(arena, extent) ||
            (is_near ? ready_for_chunks : ready_for_edge)(arena, tail_pages(range.end)));
}

static void hold_frames(const struct arena *arena, const struct extent *extent)
{
    for (struct frame *at = NULL; (at = frame_next_in(extent->range, at)) != NULL;) {
        struct range held =
            range_hull(frame_held(at), range_overlap(extent->range, frame_range(at)));
        STORE(at->arena_index, arena->index);
        STORE(at->is_mapped, extent->is_mapped);
        STORE(at->held_start, held.start);
        atomic_store(&at->held_size, range_size(held));
    }
}

/* Lifts the hole before the end marker of a segment that is about to go on. */
static struct range lift_before_end(struct arena *arena, uintptr_t segment_end)
{
    struct chunk *marker = chunk_at(segment_end - SEGMENT_TAIL_SIZE);
    if (chunk_state(marker) != CHUNK_END) {
        report_misuse(FAULT_HEADER, chunk_block(marker));
    }
    struct range hole = arena_hole_before(arena, (uintptr_t)marker);
    arena_lift(arena, hole);
    return hole;
}

static void retire_top(struct arena *arena)
{
    struct range top = arena_hole_at(arena->top);
    arena_lift(arena, top);
    arena->top_marker = NULL;
    if (range_size(top) != 0) {
        arena_place(arena, top);
    }
}

void splice_in(struct arena *arena, struct extent extent)
{
    struct range range = extent.range;
    pages_add(&arena->pages, extent);
    while (!tags_are_ready(arena, &extent)) {
    }
    retire_top(arena);

    struct range row = segment_row(range);
    struct range hole = row;
    struct range before_foreign = {0};
    if (joins_below(arena, &extent)) {
        row.start = range.start - SEGMENT_TAIL_SIZE;
        hole.start = lift_before_end(arena, range.start).start;
    } else {
        pages_claim(&arena->pages, head_pages(range.start));
        /* What someone else took with sbrk may lie within our frame. A chunk then covers it. */
        uintptr_t held_end = held_at(arena, &extent, range.start).end;
        before_foreign = held_end != 0 ? lift_before_end(arena, held_end) : before_foreign;
    }
    if (joins_above(arena, &extent)) {
        struct range after = arena_hole_after(arena, range.end + SEGMENT_HEAD_SIZE);
        arena_lift(arena, after);
        row.end = after.start;
        hole.end = after.end;
    } else {
        pages_claim(&arena->pages, tail_pages(range.end));
        mark_end(arena, row.end);
    }
    hold_frames(arena, &extent);

    if (before_foreign.end != 0) {
        chunk_format_wide(chunk_at(before_foreign.end), row.start - before_foreign.end,
                          CHUNK_FOREIGN);
        arena_place(arena, before_foreign);
    }
    arena->size += range_size(row);
    arena->top_marker = hole_ends_segment(hole) ? chunk_at(hole.end) : NULL;
    arena_settle(arena, hole, (struct range){row.start, range.start});
    pages_free(&arena->pages, interior_around(hole, (struct range){range.end, row.end}));
}

struct range splice_widest(struct range hole, size_t unit)
{
    struct range segment = segment_of_row(hole);
    bool takes_start = segment.start % FRAME_SIZE == 0 && hole_starts_segment(hole);
    return (struct range){
        takes_start ? segment.start : align_up(hole.start + SEGMENT_TAIL_SIZE, unit),
        hole_ends_segment(hole) ? segment.end
                                : align_down(hole.end - SEGMENT_HEAD_SIZE, FRAME_SIZE)};
}

bool splice_is_ready(struct arena *arena, struct range hole, struct range part)
{
    struct range interior = interior_of(hole);
    return ready_to_claim(arena, part) &&
           ready_for_edge(arena, range_overlap(interior, tail_pages(part.start))) &&
           ready_for_edge(arena, range_overlap(interior, head_pages(part.end)));
}

size_t splice_out(struct arena *arena, struct range hole, struct range part)
{
    struct range interior = interior_of(hole);
    struct range below = {hole.start, part.start - SEGMENT_TAIL_SIZE};
    struct range above = {part.end + SEGMENT_HEAD_SIZE, hole.end};
    arena_lift(arena, hole);
    arena->size -= range_size(hole) - range_size(below) - range_size(above);
    pages_claim(&arena->pages, range_overlap(interior, tail_pages(part.start)));
    pages_claim(&arena->pages, range_overlap(interior, head_pages(part.end)));
    size_t dirty = pages_remove(&arena->pages, part);
    for (struct frame *at = NULL; (at = frame_next_in(part, at)) != NULL;) {
        atomic_store(&at->held_size, excess_over(part.start, frame_held(at).start));
    }

    if (part.end <= hole.end) {
        arena_place(arena, above);
    } else if (chunk_at(hole.end) == arena->top_marker) {
        arena->top_marker = part.start > hole.start ? chunk_at(below.end) : NULL;
    }
    if (part.start > hole.start) {
        mark_end(arena, below.end);
        arena_place(arena, below);
    }
    return dirty;
}
