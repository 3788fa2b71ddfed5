#include "core/pages/pages.h"

#include "core/policy/tick.h"

static unsigned level_of(const struct frame *frame)
{
    if (frame->is_busy) {
        return LEVEL_NONE;
    }
    if (frame->dirty_count == 0) {
        bool is_unfinished = frame->locked_count != 0 || frame->split_retries != 0;
        return is_unfinished ? LEVEL_UNFINISHED : LEVEL_NONE;
    }
    size_t eighths = frame->dirty_count * page_size / (FRAME_SIZE / 8);
    return frame_is_free(frame) ? LEVEL_WHOLE : LEVEL_FIRST_PART + (unsigned)eighths;
}

void pages_relist(struct pages *pages, struct frame *frame)
{
    unsigned level = level_of(frame);
    unsigned tick = tick_number();
    if (level == frame->level && tick == frame->changed_in) {
        return;
    }
    if (frame->level != LEVEL_NONE) {
        list_remove(&pages->frames[frame->level], &frame->node);
        pages->levels &= ~((unsigned)(pages->frames[frame->level].first == NULL) << frame->level);
    }
    if (level != LEVEL_NONE) {
        list_push(&pages->frames[level], &frame->node);
        pages->levels |= 1U << level;
    }
    frame->level = level;
    frame->changed_in = tick;
}

static void count_dirty(struct pages *pages, struct frame *frame, int change)
{
    frame->dirty_count += (unsigned)change;
    pages->dirty += (size_t)change * page_size;
}

static uint64_t locked_in(const struct frame *frame, unsigned word)
{
    return frame->free.words[word] & ~(frame->dirty.words[word] | frame->zero.words[word]);
}

static unsigned count_locked(const struct frame *frame, struct page_span span)
{
    unsigned count = 0;
    for (unsigned word = span.first / 64; frame->locked_count != 0 && word * 64 < span.end;
         word++) {
        count += count_bits(locked_in(frame, word) & span_mask(span, word));
    }
    return count;
}

void pages_free(struct pages *pages, struct range range)
{
    for (struct frame *frame = NULL; (frame = frame_next_in(range, frame)) != NULL;) {
        struct page_span span = frame_span(frame, range);
        unsigned added = 0;
        for (unsigned word = span.first / 64; word * 64 < span.end; word++) {
            uint64_t bits = span_mask(span, word) & ~frame->free.words[word];
            frame->free.words[word] |= bits;
            frame->dirty.words[word] |= bits;
            added += count_bits(bits);
        }
        if (added != 0) {
            frame->free_count += added;
            count_dirty(pages, frame, (int)added);
            pages_relist(pages, frame);
        }
    }
}

void pages_add(struct pages *pages, struct extent extent)
{
    struct range range = range_inward(extent.range, page_size);
    if (!extent.is_clean) {
        pages_free(pages, range);
        return;
    }
    for (struct frame *frame = NULL; (frame = frame_next_in(range, frame)) != NULL;) {
        frame->free_count += page_set_add(&frame->free, frame_span(frame, range));
        page_set_add(&frame->zero, frame_span(frame, range));
    }
}

/* Takes pages out of every set of a frame, and returns how many of them were clean. */
static ALWAYS_INLINE unsigned take_out(struct pages *pages, struct frame *frame,
                                       struct page_span span)
{
    unsigned locked = count_locked(frame, span);
    unsigned free = 0;
    unsigned dirty = 0;
    for (unsigned word = span.first / 64; word * 64 < span.end; word++) {
        uint64_t bits = frame->free.words[word] & span_mask(span, word);
        unsigned count = count_bits(bits);
        free += count;
        dirty += (bits & ~frame->dirty.words[word]) == 0
                     ? count
                     : count_bits(bits & frame->dirty.words[word]);
        frame->free.words[word] &= ~bits;
        frame->dirty.words[word] &= ~bits;
        frame->zero.words[word] &= ~bits;
    }
    frame->free_count -= free;
    frame->locked_count -= locked;
    count_dirty(pages, frame, -(int)dirty);
    pages_relist(pages, frame);
    return free - dirty - locked;
}

static void note_purged(struct frame *frame, struct page_span span)
{
    STORE(frame->purged_end, max_size(LOAD(frame->purged_end), frame_pages(frame, span).end));
}

size_t pages_remove(struct pages *pages, struct range range)
{
    size_t dirty = pages->dirty;
    for (struct frame *frame = NULL; (frame = frame_next_in(range, frame)) != NULL;) {
        frame->split_retries = 0;
        frame->is_split = false;
        note_purged(frame, frame_span(frame, range));
        take_out(pages, frame, frame_span(frame, range));
    }
    return dirty - pages->dirty;
}

struct range pages_claim(struct pages *pages, struct range range)
{
    struct range zeros = {0};
    for (struct frame *frame = NULL; (frame = frame_next_in(range, frame)) != NULL;) {
        struct page_span span = frame_span(frame, range);
        struct range tail =
            frame_pages(frame, (struct page_span){page_set_tail(&frame->zero, span), span.end});
        zeros = (struct range){zeros.end == tail.start ? zeros.start : tail.start, tail.end};
        pages->faulted += take_out(pages, frame, span) * page_size;
    }
    return zeros;
}

bool pages_are_busy(struct range range)
{
    for (const struct frame *frame = NULL; (frame = frame_next_in(range, frame)) != NULL;) {
        if (frame->is_busy) {
            return true;
        }
    }
    return false;
}

struct range pages_first_cold(struct range range)
{
    for (const struct frame *frame = NULL; (frame = frame_next_in(range, frame)) != NULL;) {
        struct page_span span = frame_span(frame, range);
        for (unsigned word = span.first / 64; word * 64 < span.end; word++) {
            uint64_t bits = frame->free.words[word] & ~frame->dirty.words[word];
            if (UNLIKELY((bits & span_mask(span, word)) != 0)) {
                struct page_set cold = page_set_without(&frame->free, &frame->dirty);
                return range_overlap(range, frame_pages(frame, page_set_next(&cold, span.first)));
            }
        }
    }
    return (struct range){0};
}

void pages_warm(struct pages *pages, struct range cold)
{
    struct frame *frame = frame_of(cold.start);
    struct page_span span = frame_span(frame, cold);
    unsigned locked = count_locked(frame, span);
    unsigned added = page_set_add(&frame->dirty, span);
    frame->locked_count -= locked;
    count_dirty(pages, frame, (int)added);
    pages->faulted += (added - locked) * page_size;
}

void pages_begin_purge(struct pages *pages, struct frame *frame, struct page_span span)
{
    frame->locked_count += span.end - span.first - count_locked(frame, span);
    unsigned dirty = page_set_remove(&frame->dirty, span);
    page_set_remove(&frame->zero, span);
    count_dirty(pages, frame, -(int)dirty);
    pages->purged += dirty * page_size;
    note_purged(frame, span);
}

void pages_end_purge(struct frame *frame, struct page_span span)
{
    frame->locked_count -= page_set_add(&frame->zero, span);
}

size_t pages_clean_bytes(struct range range)
{
    size_t count = 0;
    for (const struct frame *frame = NULL; (frame = frame_next_in(range, frame)) != NULL;) {
        struct page_set clean = page_set_without(&frame->zero, &frame->dirty);
        count += page_set_remove(&clean, frame_span(frame, range));
    }
    return count * page_size;
}
