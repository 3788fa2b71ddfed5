#include "core/heap/growth.h"

#include "base/options/options.h"
#include "core/heap/segment.h"
#include "core/pages/huge.h"
#include "core/pages/pages.h"

/* Each mapped segment is as large as all before it, so that few exist and looking up is quick. */
#define MIN_SEGMENT_SIZE (8 * MIB)

/* What new memory may lose to its markers and to alignment. */
enum { GROWTH_OVERHEAD = SEGMENT_HEAD_SIZE + SEGMENT_TAIL_SIZE + 2 * ALIGNMENT };

/* All of the segments, leased or not. */
static size_t heap_size;

static void move_break_marker(uintptr_t end)
{
    arena_mark_end(MAIN_ARENA, end, 0);
    MAIN_ARENA->break_marker = chunk_at(end);
}

/* Enters new memory in the books, and readies the pages for the tags at both ends of its row. */
static void add_memory(struct range memory, struct range row, size_t chunk_size)
{
    struct range pages = range_inward(memory, page_size);
    struct range interior = interior_of(row);
    struct usage *usage = &MAIN_ARENA->usage;
    pages_add(pages);
    pages_claim(range_overlap(pages, (struct range){0, interior.start}), chunk_size, usage);
    pages_claim(range_overlap(pages, (struct range){interior.end, pages.end}), chunk_size, usage);
    MAIN_ARENA->size += range_size(row);
    heap_size += range_size(row);
}

/* Turns the old end marker into a span that covers what someone else took with sbrk. */
static void bridge_foreign_memory(struct chunk *old_marker, uintptr_t resume)
{
    struct arena *arena = MAIN_ARENA;
    chunk_format_wide(old_marker, resume - (uintptr_t)old_marker, CHUNK_FOREIGN);
    if (arena->top != NULL) {
        /* It is the top no longer, and goes into a bin. */
        arena_place(arena, arena_lift(arena, arena->top));
    }
}

static bool grow_break(size_t least, size_t unit, size_t chunk_size)
{
    struct arena *arena = MAIN_ARENA;
    struct chunk *old_marker = arena->break_marker;
    uintptr_t old_end = segment_at_break().end;
    struct range added = segment_extend_break(least, unit);
    if (range_size(added) == 0) {
        return false;
    }
    struct range row = segment_row(added);
    row.start = added.start == old_end ? (uintptr_t)old_marker : row.start;
    add_memory(added, row, chunk_size);
    move_break_marker(row.end);
    if (added.start != old_end && old_marker != NULL) {
        bridge_foreign_memory(old_marker, row.start);
    }
    struct range hole = row;
    if (arena->top != NULL) {
        hole.start = arena_lift(arena, arena->top).start;
    }
    arena_settle(arena, hole, (struct range){row.start, row.start});
    return true;
}

static bool grow_by_segment(size_t size)
{
    size = align_up(size, page_size);
    struct range segment = segment_map(size, size >= MIN_SEGMENT_SIZE ? FRAME_SIZE : 0);
    if (range_size(segment) == 0) {
        return false;
    }
    struct range row = segment_row(segment);
    /* The frames at its ends hold nothing but tags yet, which is no reason for huge pages. */
    add_memory(segment, row, CHUNKS_UNKNOWN);
    arena_mark_end(MAIN_ARENA, row.end, range_size(row));
    arena_place(MAIN_ARENA, row);
    return true;
}

/* Near a limit, takes what it can get. */
static bool grow_sparingly(size_t least, size_t chunk_size)
{
    if (grow_break(least, page_size, chunk_size)) {
        return true;
    }
    for (size_t size = max_size(heap_size, MIN_SEGMENT_SIZE) / 2; size > least; size /= 2) {
        if (grow_by_segment(size)) {
            return true;
        }
    }
    return grow_by_segment(least);
}

bool main_arena_grow(size_t size, size_t chunk_size)
{
    size_t least = size + GROWTH_OVERHEAD;
    return grow_break(least + LOAD(options.top_pad),
                      huge_suits_heap(heap_size) ? FRAME_SIZE : page_size, chunk_size) ||
           grow_by_segment(max_size(least, max_size(heap_size, MIN_SEGMENT_SIZE))) ||
           grow_sparingly(least, chunk_size);
}

/* The lowest break that leaves `pad` bytes of the top, which must exist. */
static uintptr_t lowest_break(size_t pad)
{
    size_t kept = min_size(pad, main_arena_top_size()) + MIN_CHUNK_SIZE;
    return align_up((uintptr_t)MAIN_ARENA->top + kept + SEGMENT_TAIL_SIZE, page_size);
}

static void lower_break(uintptr_t end)
{
    struct arena *arena = MAIN_ARENA;
    uintptr_t old_end = segment_at_break().end;
    if (end >= old_end || !segment_break_can_shrink()) {
        return;
    }
    struct range top = arena_lift(arena, arena->top);
    struct range cut_off = {end, align_down(old_end, page_size)};
    /* First, since the addresses may be someone else's as soon as the break has moved. */
    pages_remove(cut_off, &arena->usage);
    if (!segment_shrink_break(end)) {
        arena_settle(arena, top, cut_off);
        return;
    }
    uintptr_t marker = end - SEGMENT_TAIL_SIZE;
    pages_claim(range_outward((struct range){marker - HOLE_FOOT_SIZE, end}, page_size),
                CHUNKS_UNKNOWN, &arena->usage);
    arena->size -= top.end - marker;
    heap_size -= top.end - marker;
    move_break_marker(marker);
    arena_place(arena, (struct range){top.start, marker});
}

void main_arena_shrink_top(size_t pad)
{
    if (MAIN_ARENA->top != NULL) {
        lower_break(lowest_break(pad));
    }
}

static bool frame_is_unused(uintptr_t start)
{
    const struct frame *frame = frame_of(start);
    return frame != NULL && LOAD(frame->idle_count) == 0;
}

void main_arena_shed_frames(size_t pad)
{
    if (MAIN_ARENA->top == NULL) {
        return;
    }
    /* The end marker's frame is never wholly free, and goes along with those below it. */
    uintptr_t last = align_down((uintptr_t)MAIN_ARENA->break_marker, FRAME_SIZE);
    uintptr_t end = last;
    while (end >= lowest_break(pad) + FRAME_SIZE && frame_is_unused(end - FRAME_SIZE)) {
        end -= FRAME_SIZE;
    }
    if (end != last) {
        lower_break(end);
    }
}

static void unmap_if_empty(struct range segment)
{
    struct arena *arena = MAIN_ARENA;
    struct range row = segment_row(segment);
    const struct chunk *first = chunk_at(row.start);
    if (chunk_state(first) != CHUNK_FREE || chunk_size(first) != range_size(row)) {
        return;
    }
    arena_lift(arena, (struct free_chunk *)first);
    pages_remove(segment, &arena->usage);
    if (segment_unmap(segment)) {
        arena->size -= range_size(row);
        heap_size -= range_size(row);
    } else {
        arena_settle(arena, row, row);
    }
}

void main_arena_unmap_segments(void)
{
    for (struct range at = segment_after(0); at.start != 0; at = segment_after(at.start)) {
        if (at.start != segment_at_break().start) {
            unmap_if_empty(at);
        }
    }
}
