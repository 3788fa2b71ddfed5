#include "core/pages/pages.h"

#include "base/os.h"
#include "core/pages/advice.h"
#include "core/pages/huge.h"
#include "core/pages/purge.h"

/* The next frame with a record that the pages reach into, or NULL. Takes its part off them. */
static ALWAYS_INLINE struct frame *next_frame(struct range *pages, struct page_span *span)
{
    while (pages->start < pages->end) {
        struct range rest = *pages;
        struct frame *frame = frame_of(rest.start);
        pages->start = align_up(rest.start + 1, FRAME_SIZE);
        if (frame != NULL) {
            *span = frame_span(frame, rest);
            return frame;
        }
    }
    return NULL;
}

void pages_add(struct range pages)
{
    frames_cover(pages);
    struct page_span span;
    for (struct frame *frame; (frame = next_frame(&pages, &span)) != NULL;) {
        lock_acquire(&frame->lock);
        page_set_add(&frame->clean, span);
        frame->clean_count += span.end - span.first;
        lock_release(&frame->lock);
    }
}

/* Takes pages out of every set of a frame, and returns how many of them were clean. */
static ALWAYS_INLINE unsigned take_out(struct frame *frame, struct page_span span,
                                       struct usage *usage)
{
    unsigned idle = page_set_remove(&frame->idle, span);
    unsigned clean = frame->clean_count == 0 ? 0 : page_set_remove(&frame->clean, span);
    page_set_remove(&frame->aged, span);
    page_set_remove(&frame->locked, span);
    STORE(frame->idle_count, LOAD(frame->idle_count) - idle);
    frame->clean_count -= clean;
    usage->idle -= (ptrdiff_t)(idle * page_size);
    return clean;
}

void pages_remove(struct range pages, struct usage *usage)
{
    struct page_span span;
    for (struct frame *frame; (frame = next_frame(&pages, &span)) != NULL;) {
        lock_acquire(&frame->lock);
        usage->returned += LOAD(frame->idle_count) * page_size;
        take_out(frame, span, usage);
        usage->returned -= LOAD(frame->idle_count) * page_size;
        frame->ever_returned = true;
        advice_forget_frame(frame, span);
        lock_release(&frame->lock);
    }
}

static unsigned make_idle(struct frame *frame, struct page_span span)
{
    unsigned added = 0;
    for (unsigned word = span.first / 64; word * 64 < span.end; word++) {
        uint64_t free = frame->idle.words[word] | frame->clean.words[word];
        uint64_t bits = span_mask(span, word) & ~(free | frame->locked.words[word]);
        frame->idle.words[word] |= bits;
        added += count_bits(bits);
    }
    STORE(frame->idle_count, LOAD(frame->idle_count) + added);
    return added;
}

void pages_free(struct range pages, struct usage *usage)
{
    struct page_span span;
    for (struct frame *frame; (frame = next_frame(&pages, &span)) != NULL;) {
        lock_acquire(&frame->lock);
        unsigned added = make_idle(frame, span);
        if (added != 0) {
            usage->idle += (ptrdiff_t)(added * page_size);
            purge_note_frame(frame, added);
        }
        lock_release(&frame->lock);
    }
}

/* The first of the clean pages that end the span. */
static unsigned clean_from(const struct frame *frame, struct page_span span)
{
    unsigned page = span.end;
    while (page > span.first && page_set_has(&frame->clean, page - 1)) {
        page--;
    }
    return page;
}

/*
 * Small chunks write a header into every page, and one call faults those in for less than they
 * would cost singly. A new huge frame is filled at once, in case the kernel has only small pages.
 * One that has gone back before may be the edge of the heap, and go back again.
 */
static void populate(const struct frame *frame, struct range clean, size_t chunk_size)
{
    if (chunk_size == CHUNKS_UNKNOWN || chunk_size > page_size) {
        return;
    }
    if (frame->is_huge && frame->clean_count == pages_per_frame() && !frame->ever_returned) {
        os_populate(frame_range(frame));
    } else if (!frame->is_huge && range_size(clean) > 2 * page_size) {
        os_populate(clean);
    }
}

struct range pages_claim(struct range pages, size_t chunk_size, struct usage *usage)
{
    struct range zeros = {0};
    enum advice advice = ADVICE_NONE;
    struct page_span span;
    for (struct frame *frame; (frame = next_frame(&pages, &span)) != NULL;) {
        lock_acquire(&frame->lock);
        if (UNLIKELY(frame->clean_count == pages_per_frame())) {
            struct range frames = {frame->start, align_up(pages.end, FRAME_SIZE)};
            advice = advice != ADVICE_NONE ? advice : huge_advice_for_frames(frames, chunk_size);
            advice_enter_frame(frame, advice);
            purge_note_frame(frame, 0);
        }
        struct range clean =
            frame_pages(frame, (struct page_span){clean_from(frame, span), span.end});
        populate(frame, clean, chunk_size);
        zeros = (struct range){zeros.end == clean.start ? zeros.start : clean.start, clean.end};
        usage->faulted += take_out(frame, span, usage) * page_size;
        lock_release(&frame->lock);
    }
    return zeros;
}

size_t pages_clean_bytes(struct range pages)
{
    size_t count = 0;
    struct page_span span;
    for (struct frame *frame; (frame = next_frame(&pages, &span)) != NULL;) {
        struct page_set clean = frame->clean;
        count += page_set_remove(&clean, span);
    }
    return count * page_size;
}
