#include "core/heap/shrink.h"

#include "base/options/options.h"
#include "core/heap/growth.h"
#include "core/heap/publish.h"
#include "core/heap/splice.h"
#include "core/pages/extent.h"
#include "core/policy/retention.h"

/* The frames at the two ends of a segment hold its tags, and so are never wholly free. */
#define END_FRAMES (2 * FRAME_SIZE)
/* Well within the effort of one call. */
#define DIRTY_PER_STEP (4 * FRAME_SIZE)

static bool has_been_purged(const struct frame *frame)
{
    return frame_is_free(frame) && frame->dirty_count == 0 && LOAD(frame->purged_end) != 0;
}

/* The end of some free memory, as far as one step goes. */
struct step {
    struct range part;
    size_t dirty;
    size_t purged;
};

/* It takes dirty frames until it has `most` dirty bytes, and the clean ones that follow. */
static struct step step_within(struct range widest, size_t most)
{
    struct step step = {.part = {widest.end, widest.end}};
    while (step.part.start > widest.start) {
        const struct frame *frame = frame_of(step.part.start - 1);
        if (frame->dirty_count != 0 && step.dirty >= most) {
            break;
        }
        step.dirty += frame->dirty_count * page_size;
        step.purged += has_been_purged(frame) ? FRAME_SIZE : 0;
        step.part.start = max_size(frame->start, widest.start);
    }
    step.purged += frame_is_vacant_at(step.part.start - 1) ? END_FRAMES : 0;
    return step;
}

/* Purged frames are worth some dirty ones among them, so that address space follows any burst. */
static bool is_mostly_purged(const struct step *step)
{
    return step->purged > step->dirty;
}

static bool take_step(struct arena *arena, struct range hole, struct step step,
                      struct effort *effort)
{
    effort_spend(effort, COST_OF_CALL + step.dirty * COST_OF_FRAME / FRAME_SIZE);
    return range_size(step.part) != 0 && arena_shrink(arena, hole, step.part) != REFUSED;
}

/* A hole at the end of a segment, which can get shorter. It may be empty. */
static struct range shrinkable_top(const struct arena *arena)
{
    struct range top = arena_hole_at(arena->top);
    return range_size(top) != 0 && hole_is_mapped(top) ? top : arena_hole_at_break(arena);
}

static struct range top_beyond(struct range top, size_t pad, size_t unit)
{
    if (range_size(top) == 0) {
        return top;
    }
    struct range widest = splice_widest(top, unit);
    size_t kept = min_size(pad, range_size(top)) + MIN_CHUNK_SIZE + SEGMENT_TAIL_SIZE;
    /* A pad that is all of a segment would keep the break above the vacant frames below it. */
    return pad == 0 || frame_is_vacant_at(widest.start - 1)
               ? widest
               : (struct range){align_up(top.start + kept, unit), widest.end};
}

bool shrink_top(struct arena *arena, struct effort *effort)
{
    /* A pool keeps its width, in which free chunks can merge. */
    struct range top = arena_is_pool(arena) ? (struct range){0} : shrinkable_top(arena);
    size_t oversize = excess_over(range_size(top), retention_top_size());
    struct range widest =
        top_beyond(top, LOAD(options.top_pad), oversize != 0 ? page_size : FRAME_SIZE);
    size_t excess = oversize != 0 ? SIZE_MAX : excess_over(retention_dirty(), retention_limit());
    struct step step =
        step_within(widest, excess != 0 ? min_size(excess, DIRTY_PER_STEP) : END_FRAMES);
    return (excess != 0 || is_mostly_purged(&step)) && take_step(arena, top, step, effort);
}

bool shrink_empty_segment(struct arena *arena, struct effort *effort)
{
    const struct free_chunk *latest = arena->bins.first[BIN_OF_SEGMENTS];
    if (latest == NULL) {
        return false;
    }
    struct range hole = arena_hole_at(latest);
    struct step step = step_within(segment_of_row(hole), END_FRAMES);
    bool is_unwanted = retention_is_exceeded() || is_mostly_purged(&step) ||
                       retention_has_waited_for(frame_of(hole.start)->changed_in);
    /* It goes in one piece, once the frames between its ends have been purged, or stays as wide. */
    return is_unwanted && step.part.start == segment_of_row(hole).start &&
           take_step(arena, hole, step, effort);
}

/* Visits each hole once, and gives back the whole frames of those that are mapped or a segment. */
static bool shrink_bin(struct arena *arena, size_t bin)
{
    for (size_t left = bins_length(&arena->bins, bin);
         left != 0 && arena->bins.first[bin] != NULL;) {
        struct range hole = arena_hole_at(arena->bins.first[bin]);
        struct range part = splice_widest(hole, FRAME_SIZE);
        enum shrinking result = SHRUNK;
        if (range_size(part) != 0 && (hole_is_mapped(hole) || bin == BIN_OF_SEGMENTS)) {
            result = arena_shrink(arena, hole, part);
        } else {
            bins_turn(&arena->bins, bin);
        }
        if (result == REFUSED) {
            return false;
        }
        left -= result != LOOK_AGAIN;
    }
    return true;
}

static void shrink_inside(struct arena *arena, size_t pad)
{
    (void)pad;
    bool goes_on = shrink_bin(arena, BIN_OF_SEGMENTS);
    for (size_t bin = bin_of_size(FRAME_SIZE / 2); goes_on && bin < BIN_COUNT; bin++) {
        goes_on = shrink_bin(arena, bin);
    }
}

static void shrink_whole_top(struct arena *arena, size_t pad)
{
    for (enum shrinking result = LOOK_AGAIN; result != REFUSED;) {
        struct range top = shrinkable_top(arena);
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
    extents_retry();
    space_trim();
    /* Below a segment that has gone lies another, of any arena. */
    for (uintptr_t top = UINTPTR_MAX; space_top() < top;) {
        top = space_top();
        shrink_each(shrink_whole_top, pad);
    }
}
