/*
 * The record of each frame that the arenas lie in. A frame is 2 MiB, aligned: the size of a huge
 * page. Records are found from an address without a lock, and are never freed. The main arena's
 * lock guards the making of them; a frame's own lock guards the state of its pages.
 *
 * A page that holds neither a block nor a boundary tag is free, and then one of these:
 *
 *     idle       it may hold old data and take memory
 *     clean      it reads as zero: it was never used, or has been returned
 *     locked     like idle, but the system refused to take it back
 */
#pragma once

#include "base/lock.h"
#include "core/pages/page_set.h"

#define FRAME_SIZE (2 * MIB)

enum {
    /* Neighbouring frames never share a bucket, so chains begin only past 16 GiB. */
    FRAME_BUCKETS = 8192,
    FRAME_RUN_TABLE_SIZE = 2048,
};

enum advice { ADVICE_NONE, ADVICE_HUGE, ADVICE_SMALL };

struct frame {
    /* Every lookup reads these, so they have a cache line to themselves. */
    uintptr_t start;
    struct frame *same_bucket;
    char rest_of_line[CACHE_LINE - 2 * sizeof(void *)];

    _Alignas(CACHE_LINE) struct lock lock;
    _Atomic unsigned idle_count;
    unsigned clean_count;
    _Atomic(enum advice) advice; /* what the kernel was last told about huge pages */
    bool is_huge;                /* it got a huge page, so even its clean pages take memory */
    bool ever_returned;          /* the marks of freed blocks may have been erased */
    uint8_t split_retries;       /* see advice_retry_split */
    unsigned forks_when_entered;
    _Atomic size_t in_use_when_idled; /* budget_in_use() when it came to be mostly idle */
    struct page_set idle;
    struct page_set clean;
    struct page_set locked;
    struct page_set aged; /* the idle pages that were idle at the last round of ageing too */

    /* The arenas' own: see core/heap/run.h. */
    _Alignas(CACHE_LINE) char run_table[FRAME_RUN_TABLE_SIZE];
};

extern HIDDEN size_t page_size;
extern HIDDEN unsigned page_log2;
extern HIDDEN struct frame *_Atomic frame_buckets[FRAME_BUCKETS];

void frames_init(void);

/* Makes the records for a range. A frame that gets none, for lack of memory, works without one. */
void frames_cover(struct range range);

static ALWAYS_INLINE size_t frame_bucket(uintptr_t address)
{
    return address / FRAME_SIZE % FRAME_BUCKETS;
}

static ALWAYS_INLINE struct frame *frame_first_in(size_t bucket)
{
    return atomic_load_explicit(&frame_buckets[bucket], memory_order_acquire);
}

/* The record of the frame that holds the address, or NULL. */
static ALWAYS_INLINE struct frame *frame_of(uintptr_t address)
{
    struct frame *frame = frame_first_in(frame_bucket(address));
    while (UNLIKELY(frame != NULL && address - frame->start >= FRAME_SIZE)) {
        frame = frame->same_bucket;
    }
    return frame;
}

static inline unsigned pages_per_frame(void)
{
    return (unsigned)(FRAME_SIZE >> page_log2);
}

static inline struct range frame_range(const struct frame *frame)
{
    return (struct range){frame->start, frame->start + FRAME_SIZE};
}

/* Whether every page of the frame is free, and none locked. Its lock must be held. */
static inline bool frame_is_free(const struct frame *frame)
{
    return LOAD(frame->idle_count) + frame->clean_count == pages_per_frame();
}

/* The part of some whole pages that lies in the frame. They must reach into it. */
static inline struct page_span frame_span(const struct frame *frame, struct range pages)
{
    pages = range_overlap(pages, frame_range(frame));
    return (struct page_span){(unsigned)((pages.start - frame->start) >> page_log2),
                              (unsigned)((pages.end - frame->start) >> page_log2)};
}

static inline struct range frame_pages(const struct frame *frame, struct page_span span)
{
    return (struct range){frame->start + span.first * page_size,
                          frame->start + span.end * page_size};
}
