#include "core/pages/discard.h"

#include "core/pages/advice.h"
#include "core/pages/budget.h"

/* Around a locked page, this much stays. A multiple of every page size. */
#define LOCKED_STEP (128 * KIB)

/* Tries one call. The pages are then clean, or locked if it failed. */
static bool discard(struct frame *frame, struct page_span span, struct usage *usage)
{
    bool discarded = os_discard(frame_pages(frame, span));
    unsigned idle = page_set_remove(&frame->idle, span);
    STORE(frame->idle_count, LOAD(frame->idle_count) - idle);
    page_set_remove(&frame->aged, span);
    page_set_remove(&frame->locked, span);
    frame->clean_count -= page_set_remove(&frame->clean, span);
    page_set_add(discarded ? &frame->clean : &frame->locked, span);
    usage->idle -= (ptrdiff_t)(idle * page_size);
    if (discarded) {
        frame->clean_count += span.end - span.first;
        frame->ever_returned = true;
        usage->returned += idle * page_size;
    }
    return discarded;
}

/* In one call, or failing that step by step. */
static bool discard_span(struct frame *frame, struct page_span span, struct usage *usage)
{
    unsigned step = (unsigned)(LOCKED_STEP / page_size);
    bool any = discard(frame, span, usage);
    if (any || span.end - span.first <= step) {
        return any;
    }
    for (unsigned first = span.first; first < span.end; first += step) {
        struct page_span part = {first, (unsigned)min_size(first + step, span.end)};
        any |= discard(frame, part, usage);
    }
    return any;
}

/* The clean pages of a huge page take memory, so once it is split they are idle like the others. */
static void split(struct frame *frame, struct usage *usage)
{
    advice_split_frame(frame);
    if (frame->is_huge) {
        frame->idle = page_set_union(&frame->idle, &frame->clean);
        STORE(frame->idle_count, LOAD(frame->idle_count) + frame->clean_count);
        usage->idle += (ptrdiff_t)(frame->clean_count * page_size);
        frame->clean = (struct page_set){0};
        frame->clean_count = 0;
    }
}

bool discard_pages(struct frame *frame, const struct page_set *wanted, struct effort *effort)
{
    struct usage usage = {0};
    struct page_set pages = frame->is_huge ? page_set_union(wanted, &frame->clean) : *wanted;
    if (frame_is_free(frame)) {
        /* In one call, which frees the page table too, so that a huge page can take its place. */
        page_set_add(&pages, (struct page_span){0, pages_per_frame()});
        frame->split_retries = 0;
    } else {
        split(frame, &usage);
    }
    frame->is_huge = false;
    bool any = false;
    for (struct page_span span = page_set_next(&pages, 0); span.first != span.end;
         span = page_set_next(&pages, span.end)) {
        any |= discard_span(frame, span, &usage);
        effort_spend(effort);
        if (!effort_is_left(effort)) {
            break;
        }
    }
    budget_note(usage);
    return any;
}

bool discard_locked_pages(struct frame *frame)
{
    struct page_span first = page_set_next(&frame->locked, 0);
    struct usage usage = {0};
    bool unlocked = discard(frame, first, &usage);
    if (unlocked) {
        discard_pages(frame, &frame->locked, UNLIMITED_EFFORT);
    }
    return unlocked;
}
