#include "core/heap/shrink.h"

#include "base/options/options.h"
#include "core/heap/growth.h"
#include "core/heap/publish.h"
#include "core/heap/splice.h"
#include "core/policy/retention.h"

/* The end of some free memory, as far as one step goes. */
struct step {
    struct range part;
    size_t dirty;
    size_t purged_frames;
};

/* It takes at least one dirty frame, and no more than is over the limit or than the effort allows. */
static struct step step_within(struct range widest, size_t excess, const struct effort *effort)
{
    struct step step = {.part = {widest.end, widest.end}};
    size_t most = min_size(excess, min_size(effort->left, EFFORT_PER_CALL) / COST_OF_FRAME * FRAME_SIZE);
    while (step.part.start > widest.start) {
        const struct frame *frame = frame_of(step.part.start - 1);
        if (frame->dirty_count != 0 && step.dirty != 0 && step.dirty >= most) {
            break;
        }
        step.dirty += frame->dirty_count * page_size;
        step.purged_frames += frame->dirty_count == 0 && LOAD(frame->purged_end) != 0 && frame_is_free(frame);
        step.part.start = max_size(frame->start, widest.start);
    }
    return step;
}

/* Purged frames are worth a few dirty ones above them, so that the break falls after any burst. */
static bool shrink_end(struct arena *arena, struct range hole, struct range widest, size_t excess,
                       struct effort *effort)
{
    struct step step = step_within(widest, excess != 0 ? excess : 2 * FRAME_SIZE, effort);
    if (range_size(step.part) == 0 || (excess == 0 && step.purged_frames * FRAME_SIZE <= step.dirty)) {
        return false;
    }
    effort_spend(effort, COST_OF_CALL + step.dirty / (FRAME_SIZE / COST_OF_FRAME));
    return arena_shrink(arena, hole, step.part) != REFUSED;
}

static size_t dirty_excess(void)
{
    return excess_over(retention_dirty(), retention_limit());
}

static struct range top_beyond(struct range top, size_t pad, size_t unit)
{
    struct range widest = splice_widest(top, unit);
    size_t kept = min_size(pad, range_size(top)) + MIN_CHUNK_SIZE + SEGMENT_TAIL_SIZE;
    return (struct range){align_up(top.start + kept, unit), widest.end};
}

bool shrink_top(struct arena *arena, struct effort *effort)
{
    /* A pool keeps its width, in which free chunks can merge. */
    if (arena_is_pool(arena) || !arena_top_can_shrink(arena)) {
        return false;
    }
    struct range top = arena_hole_at(arena->top);
    size_t oversize = excess_over(range_size(top), retention_top_size());
    struct range widest = top_beyond(top, LOAD(options.top_pad), oversize != 0 ? page_size : FRAME_SIZE);
    return shrink_end(arena, top, widest, oversize != 0 ? SIZE_MAX : dirty_excess(), effort);
}

bool shrink_empty_segment(struct arena *arena, struct effort *effort)
{
    const struct free_chunk *latest = arena->bins.first[BIN_OF_SEGMENTS];
    if (latest == NULL) {
        return false;
    }
    struct range hole = arena_hole_at(latest);
    return shrink_end(arena, hole, segment_of_row(hole), dirty_excess(), effort);
}

/* A hole in a mapped segment that covers a frame, or an empty segment. Otherwise an empty range. */
static struct range find_unused(struct arena *arena)
{
    struct range hole = arena_hole_at(arena->bins.first[BIN_OF_SEGMENTS]);
    for (size_t bin = bin_of_size(FRAME_SIZE / 2); bin < BIN_COUNT && range_size(hole) == 0; bin++) {
        for (const struct free_chunk *at = NULL; (at = bins_next(&arena->bins, bin, at)) != NULL;) {
            struct range large = arena_hole_at(at);
            if (hole_is_mapped(large) && range_size(splice_widest(large, FRAME_SIZE)) != 0) {
                return large;
            }
        }
    }
    return hole;
}

static void shrink_inside(struct arena *arena, size_t pad)
{
    (void)pad;
    for (struct range hole; range_size(hole = find_unused(arena)) != 0 &&
                            arena_shrink(arena, hole, splice_widest(hole, FRAME_SIZE)) != REFUSED;) {
    }
}

static void shrink_whole_top(struct arena *arena, size_t pad)
{
    for (enum shrinking result = LOOK_AGAIN; result == LOOK_AGAIN && arena_top_can_shrink(arena);) {
        struct range top = arena_hole_at(arena->top);
        struct range part = top_beyond(top, arena == MAIN_ARENA ? pad : 0, page_size);
        result = range_size(part) != 0 ? arena_shrink(arena, top, part) : REFUSED;
    }
}

static void shrink_each(void (*shrink)(struct arena *arena, size_t pad), size_t pad)
{
    for (struct arena *arena = arenas + atomic_load(&arena_count); arena-- != arenas;) {
        lock_acquire(&arena->lock);
        shrink(arena, pad);
        arena_unlock(arena);
    }
}

void shrink_everything(size_t pad)
{
    shrink_each(shrink_inside, pad);
    space_trim();
    shrink_each(shrink_whole_top, pad);
}
