#include "core/pages/purge.h"

#include "core/pages/advice.h"
#include "core/pages/budget.h"
#include "core/pages/discard.h"
#include "core/pages/frame_list.h"

enum {
    /* How many eighths of a frame must be idle to be worth splitting a huge page for in a burst. */
    MOST_EIGHTHS = 6,
    /* How many are worth it once they are stale, or where there is nothing to split. */
    FEW_EIGHTHS = 1,

    /* Bounds the search for settled frames in a large heap. */
    BUCKETS_PER_SEARCH = 64,
    /* After this many frames whose pages are still locked, a trim takes all of them to be. */
    MOST_REFUSALS = 8,
};

static struct frame_list free_frames;
static struct frame_list returnable_frames; /* those with anything that a trim would return */

/* The buckets below which the search and the ageing go on. */
static _Atomic size_t search_bucket;
static size_t ageing_bucket;
static bool all_idle_pages_are_stale;

static unsigned eighths(unsigned count)
{
    return pages_per_frame() / 8 * count;
}

static unsigned least_to_settle(const struct frame *frame)
{
    return eighths(LOAD(frame->advice) == ADVICE_SMALL ? FEW_EIGHTHS : MOST_EIGHTHS);
}

void purge_note_frame(struct frame *frame, unsigned gained)
{
    frame_list_add(&returnable_frames, frame);
    if (LOAD(frame->idle_count) - gained < least_to_settle(frame)) {
        STORE(frame->in_use_when_idled, budget_in_use());
    }
    if (gained != 0 && frame_is_free(frame)) {
        frame_list_add(&free_frames, frame);
        budget_ask_for_work();
    }
}

void purge_whole_frames(struct effort *effort)
{
    for (size_t bucket = FRAME_BUCKETS; effort_is_left(effort) && budget_excess(KEPT_FRAMES) != 0 &&
                                        frame_list_step_down(&free_frames, &bucket);) {
        frame_list_remove(&free_frames, bucket);
        for (struct frame *at = frame_first_in(bucket); at != NULL; at = at->same_bucket) {
            lock_acquire(&at->lock);
            if (LOAD(at->idle_count) != 0 && frame_is_free(at)) {
                discard_pages(at, &at->idle, effort);
            }
            lock_release(&at->lock);
        }
    }
}

static bool has_settled(const struct frame *frame)
{
    if (budget_is_fixed()) {
        return LOAD(frame->idle_count) != 0;
    }
    return LOAD(frame->idle_count) >= least_to_settle(frame) &&
           budget_has_settled(LOAD(frame->in_use_when_idled));
}

static void purge_settled_in(size_t bucket, struct effort *effort)
{
    for (struct frame *at = frame_first_in(bucket); at != NULL; at = at->same_bucket) {
        if (has_settled(at) && lock_try(&at->lock)) {
            if (has_settled(at)) {
                discard_pages(at, &at->idle, effort);
            }
            lock_release(&at->lock);
        }
    }
}

void purge_settled_frames(struct effort *effort)
{
    /* A ceiling must hold, so the search then goes on until it is met, or has come full circle. */
    size_t searches = budget_is_fixed() ? SIZE_MAX : BUCKETS_PER_SEARCH;
    for (unsigned restarts = 0; searches-- != 0 && restarts < 2 && effort_is_left(effort) &&
                                budget_excess(KEPT_PARTS) != 0;) {
        size_t bucket = LOAD(search_bucket);
        bool found = frame_list_step_down(&returnable_frames, &bucket);
        STORE(search_bucket, found ? bucket : FRAME_BUCKETS);
        restarts += !found;
        if (found) {
            purge_settled_in(bucket, effort);
        }
    }
}

static bool has_locked_pages(const struct frame *frame)
{
    return page_set_count(&frame->locked) != 0;
}

static bool has_resident_free_pages(const struct frame *frame)
{
    return LOAD(frame->idle_count) != 0 || (frame->is_huge && frame->clean_count != 0);
}

/* Visits the frames of a bucket under their locks, and keeps it listed if there is more to do. */
static void visit(size_t bucket, void (*visitor)(struct frame *frame, void *context), void *context)
{
    frame_list_remove(&returnable_frames, bucket);
    for (struct frame *at = frame_first_in(bucket); at != NULL; at = at->same_bucket) {
        lock_acquire(&at->lock);
        advice_retry_split(at);
        visitor(at, context);
        if (has_resident_free_pages(at) || has_locked_pages(at) || at->split_retries != 0) {
            frame_list_add(&returnable_frames, at);
        }
        lock_release(&at->lock);
    }
}

void purge_start_ageing(unsigned ticks)
{
    /* Pages become idle only on slow paths, and none has been taken since the first tick ended. */
    all_idle_pages_are_stale = ticks > 1;
    if (ageing_bucket == 0) {
        ageing_bucket = FRAME_BUCKETS;
    }
}

static void age(struct frame *frame, void *effort)
{
    const struct page_set *stale = all_idle_pages_are_stale ? &frame->idle : &frame->aged;
    unsigned least = frame->is_huge ? eighths(FEW_EIGHTHS) : 1;
    if (page_set_count(stale) >= least && budget_excess(KEPT_STALE) != 0) {
        discard_pages(frame, stale, effort);
    } else {
        effort_spend(effort);
    }
    frame->aged = frame->idle;
}

void purge_stale_pages(struct effort *effort)
{
    while (effort_is_left(effort) && frame_list_step_down(&returnable_frames, &ageing_bucket)) {
        visit(ageing_bucket, age, effort);
    }
}

struct trim {
    bool any;
    unsigned refusals;
};

static void trim_frame(struct frame *frame, void *context)
{
    struct trim *trim = context;
    if (trim->refusals < MOST_REFUSALS && has_locked_pages(frame)) {
        bool unlocked = discard_locked_pages(frame);
        trim->any |= unlocked;
        trim->refusals += !unlocked;
    }
    if (has_resident_free_pages(frame)) {
        trim->any |= discard_pages(frame, &frame->idle, UNLIMITED_EFFORT);
    }
}

bool purge_everything(void)
{
    struct trim trim = {0};
    for (size_t bucket = FRAME_BUCKETS; frame_list_step_down(&returnable_frames, &bucket);) {
        visit(bucket, trim_frame, &trim);
    }
    return trim.any;
}
