#include "core/heap/purge.h"

#include "core/heap/errand.h"
#include "core/heap/publish.h"
#include "core/heap/shrink.h"
#include "core/pages/advice.h"
#include "core/policy/retention.h"
#include "core/policy/tick.h"

/* Around a locked page, this much stays. A multiple of every page size. */
#define LOCKED_STEP (128 * KIB)

/* After this many frames whose pages are still locked, a trim takes all of an arena's to be. */
enum { MOST_REFUSALS = 8 };

/* Adds to `done` what it could discard: in one call, or failing that step by step. */
static void discard(const struct frame *frame, struct page_span span, struct page_set *done)
{
    if (os_discard(frame_pages(frame, span))) {
        page_set_add(done, span);
        return;
    }
    unsigned step = (unsigned)(LOCKED_STEP / page_size);
    for (unsigned first = span.first; span.end - span.first > step && first < span.end;
         first += step) {
        struct page_span part = {first, (unsigned)min_size(first + step, span.end)};
        if (os_discard(frame_pages(frame, part))) {
            page_set_add(done, part);
        }
    }
}

/*
 * A page that is still a part of the huge page: not a clean one, nor one that a write has copied
 * since a fork. The allocator writes its tags at the ends of a stretch, so this is a middle.
 */
static unsigned resident_page_of(const struct frame *frame)
{
    struct page_set clean = page_set_without(&frame->zero, &frame->dirty);
    struct page_span longest = {0, 0};
    for (unsigned first = 0; first < pages_per_frame();) {
        struct page_span next = page_set_next(&clean, first);
        unsigned end = (unsigned)min_size(next.first, pages_per_frame());
        if (end - first > longest.end - longest.first) {
            longest = (struct page_span){first, end};
        }
        first = next.end;
    }
    return (longest.first + longest.end) / 2;
}

/* Takes as many of the wanted pages out of use as the effort lasts for, and returns those. */
static struct page_set begin_purge(struct arena *arena, struct frame *frame,
                                   const struct page_set *wanted, struct effort *effort)
{
    struct page_set chosen = {0};
    for (struct page_span span = {0}; effort_is_left(effort) && page_set_step(wanted, &span);) {
        pages_begin_purge(&arena->pages, frame, span);
        page_set_add(&chosen, span);
        effort_spend(effort,
                     COST_OF_CALL + COST_OF_FRAME * (span.end - span.first) / pages_per_frame());
    }
    return chosen;
}

/* Purges these free pages, as far as the effort lasts. False if none went back. */
static bool purge_pages(struct arena *arena, struct frame *frame, struct page_set wanted,
                        struct effort *effort)
{
    bool is_whole = frame_is_free(frame);
    bool splits = !is_whole && advice_plan_split(frame);
    unsigned resident_page = splits ? resident_page_of(frame) : 0;
    frame->split_retries = is_whole ? 0 : frame->split_retries;
    /* One call for all of a frame frees its page table too, so that it can be huge again. */
    struct page_set chosen = begin_purge(arena, frame, is_whole ? &frame->free : &wanted, effort);

    struct page_set done = {0};
    errand_begin_on(arena, frame);
    if (splits) {
        advice_split(frame, resident_page);
        effort_spend(effort, COST_OF_FRAME / 2);
    }
    for (struct page_span span = {0}; page_set_step(&chosen, &span);) {
        discard(frame, span, &done);
    }
    errand_end_on(arena, frame);

    bool any = false;
    for (struct page_span span = {0}; page_set_step(&done, &span); any = true) {
        pages_end_purge(frame, span);
    }
    pages_relist(&arena->pages, frame);
    return any;
}

/* One step of purging what an arena offers, under its lock. False if there was nothing to do. */
typedef bool purge_step(struct arena *arena, unsigned offer, struct effort *effort);

static bool purge_oldest(struct arena *arena, unsigned level, struct effort *effort)
{
    struct frame *frame = pages_oldest(&arena->pages, level);
    if (frame != NULL) {
        purge_pages(arena, frame, frame->dirty, effort);
    }
    return frame != NULL;
}

static bool purge_oldest_if_stale(struct arena *arena, unsigned level, struct effort *effort)
{
    const struct frame *frame = pages_oldest(&arena->pages, level);
    return frame != NULL && retention_has_waited_for(frame->changed_in) &&
           purge_oldest(arena, level, effort);
}

static bool dissolve_thin_runs(struct arena *arena, unsigned offer, struct effort *effort)
{
    (void)offer;
    size_t count = runs_dissolve(arena, RUN_THIN, RUNS_PER_STEP);
    effort_spend(effort, count * COST_OF_RUN);
    return count != 0;
}

static bool dissolve_runs_left_behind(struct arena *arena, unsigned offer, struct effort *effort)
{
    return retention_wants_thin_runs(arena->thin_bytes, arena->resting_bytes,
                                     arena_in_use(arena)) &&
           dissolve_thin_runs(arena, offer, effort);
}

static bool retry_split(struct arena *arena, unsigned level, struct effort *effort)
{
    struct frame *frame = pages_oldest(&arena->pages, level);
    if (frame == NULL || frame->changed_in == tick_number()) {
        return false;
    }
    if (frame->split_retries != 0) {
        purge_pages(arena, frame, (struct page_set){0}, effort);
    } else {
        pages_relist(&arena->pages, frame);
    }
    return true;
}

static bool shrink(struct arena *arena, unsigned offer, struct effort *effort)
{
    return (offer == OFFER_TOP ? shrink_top : shrink_empty_segment)(arena, effort);
}

static bool always(unsigned offer)
{
    (void)offer;
    return true;
}

static bool over_limit(unsigned offer)
{
    (void)offer;
    return retention_is_exceeded();
}

static bool wanted_at_once(unsigned level)
{
    return retention_wants_parts(level - LEVEL_FIRST_PART);
}

/* Takes steps in each arena that has this offer, for as long as they are wanted. */
static void sweep(unsigned offer, purge_step *step, bool (*is_wanted)(unsigned offer),
                  struct effort *effort)
{
    for (struct arena *arena = arenas; arena < arenas + atomic_load(&arena_count); arena++) {
        for (bool has_more = true; has_more && (LOAD(arena->offers) >> offer & 1U) != 0 &&
                                   effort_is_left(effort) && is_wanted(offer);) {
            lock_acquire(&arena->lock);
            has_more = step(arena, offer, effort);
            if (has_more) {
                arena_publish(arena);
            }
            arena_unlock(arena);
        }
    }
}

void purge_excess(struct effort *effort)
{
    sweep(OFFER_TOP, shrink, always, effort);
    sweep(LEVEL_WHOLE, purge_oldest, over_limit, effort);
    sweep(OFFER_EMPTY_SEGMENT, shrink, always, effort);
    sweep(OFFER_THIN_RUNS, dissolve_runs_left_behind, over_limit, effort);
    for (unsigned level = LEVEL_WHOLE - 1; level >= LEVEL_FIRST_PART; level--) {
        sweep(level, purge_oldest, wanted_at_once, effort);
    }
}

void purge_stale(struct effort *effort)
{
    sweep(OFFER_THIN_RUNS, dissolve_thin_runs, over_limit, effort);
    for (unsigned level = LEVEL_WHOLE - 1; level >= LEVEL_FIRST_PART; level--) {
        sweep(level, purge_oldest_if_stale, over_limit, effort);
    }
    sweep(LEVEL_UNFINISHED, retry_split, always, effort);
}

/* Other threads may add frames as fast as they are purged, so it visits only those it found. */
static bool purge_level(struct arena *arena, unsigned level)
{
    size_t count = 0;
    for (const struct list_node *at = arena->pages.frames[level].first; at != NULL; at = at->next) {
        count++;
    }
    bool any = false;
    struct frame *frame = NULL;
    for (unsigned refusals = 0; count-- != 0 &&
                                (frame = pages_oldest(&arena->pages, level)) != NULL &&
                                (level != LEVEL_UNFINISHED || refusals < MOST_REFUSALS);) {
        struct page_set clean = page_set_without(&frame->zero, &frame->dirty);
        any |= purge_pages(arena, frame, page_set_without(&frame->free, &clean), UNLIMITED_EFFORT);
        refusals += frame->locked_count != 0;
    }
    return any;
}

bool purge_everything(void)
{
    bool any = false;
    for (struct arena *arena = arenas; arena < arenas + atomic_load(&arena_count); arena++) {
        lock_acquire(&arena->lock);
        for (unsigned level = LEVEL_UNFINISHED; level <= LEVEL_WHOLE; level++) {
            any |= purge_level(arena, level);
        }
        arena_publish(arena);
        arena_unlock(arena);
    }
    return any;
}
