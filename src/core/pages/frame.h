/*
 * The record of each frame that an arena or a pool has held. A frame is 2 MiB, aligned: the size of
 * a huge page. Records are found from an address without a lock, and are never freed. A frame has
 * one arena at a time, whose lock guards its record. Owns the lock for making records.
 *
 * A page that holds neither a block nor a boundary tag is free, and then one of these:
 *
 *     dirty      it takes memory
 *     clean      it takes none, and is zero: it was never used, or has been purged
 *     locked     neither: it is being purged, or the system refused to take it back
 */
#pragma once

#include "base/list.h"
#include "core/pages/page_set.h"
#include "core/policy/huge_pages.h"

enum {
    /* Neighbouring frames never share a bucket, so chains begin only past 16 GiB. */
    FRAME_BUCKETS = 8192,
    FRAME_RUN_TABLE_SIZE = 2048,
};

struct frame {
    /* Every lookup reads these, and they seldom change. */
    uintptr_t start;
    struct frame *same_bucket;
    struct frame *_Atomic higher;
    _Atomic uintptr_t
        held_start;           /* what its arena holds: all of it, but at the ends of the break */
    _Atomic size_t held_size; /* 0 if it has no arena */
    _Atomic uintptr_t purged_end; /* up to here, the marks of freed blocks may have been erased */
    _Atomic unsigned arena_index;
    _Atomic bool is_mapped;      /* rather than under the break */
    _Atomic(enum advice) advice; /* what the kernel was last told */

    /* See pages.h. */
    _Alignas(CACHE_LINE) struct list_node node;
    unsigned level;
    unsigned changed_in; /* a tick */
    unsigned free_count;
    unsigned dirty_count;
    unsigned locked_count;
    bool is_busy; /* a thread works on its free pages without the lock, so none may be claimed */

    /* See advice.h. */
    bool is_split;
    uint8_t split_retries;
    unsigned forks_when_advised;

    /* See space.h, whose lock guards these, and the node of a vacant frame. */
    _Atomic bool is_vacant;
    bool is_clean;
    unsigned gap_holder; /* the arena that has taken the rest of the frame */
    uintptr_t gap_start;

    struct page_set free;
    struct page_set dirty;
    struct page_set zero; /* the clean ones, and dirty ones that nobody has written to yet */

    /* See heap/run.h. */
    _Alignas(CACHE_LINE) char run_table[FRAME_RUN_TABLE_SIZE];
};

extern HIDDEN size_t page_size;
extern HIDDEN unsigned page_log2;
extern HIDDEN struct frame *_Atomic frame_buckets[FRAME_BUCKETS];

void frames_init(void);

/* Makes the records for a range. False if there is no memory for them. */
bool frames_cover(struct range range);
/* The first of all records, which `higher` links by rising address. */
struct frame *frames_lowest(void);

void frames_lock(void);
void frames_unlock(void);

static ALWAYS_INLINE struct frame *_Atomic *frame_bucket(uintptr_t address)
{
    return &frame_buckets[address / FRAME_SIZE % FRAME_BUCKETS];
}

/* The record of the frame that holds the address, or NULL. */
static ALWAYS_INLINE struct frame *frame_of(uintptr_t address)
{
    struct frame *frame = atomic_load_explicit(frame_bucket(address), memory_order_acquire);
    while (UNLIKELY(frame != NULL && address - frame->start >= FRAME_SIZE)) {
        frame = frame->same_bucket;
    }
    return frame;
}

static inline struct frame *frame_above(const struct frame *frame)
{
    return atomic_load_explicit(&frame->higher, memory_order_acquire);
}

static inline unsigned pages_per_frame(void)
{
    return (unsigned)(FRAME_SIZE >> page_log2);
}

static inline struct range frame_range(const struct frame *frame)
{
    return (struct range){frame->start, frame->start + FRAME_SIZE};
}

static inline struct range frame_held(const struct frame *frame)
{
    return range_at((void *)LOAD(frame->held_start), LOAD(frame->held_size));
}

static inline bool frame_is_vacant_at(uintptr_t address)
{
    return frame_of(address) != NULL && LOAD(frame_of(address)->is_vacant);
}

static inline bool frame_is_free(const struct frame *frame)
{
    return frame->free_count == pages_per_frame();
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

/* For a loop over the frames that a covered range reaches into. Start with NULL. */
static ALWAYS_INLINE struct frame *frame_next_in(struct range range, const struct frame *frame)
{
    if (frame == NULL) {
        return range.start < range.end ? frame_of(range.start) : NULL;
    }
    return range.end - frame->start > FRAME_SIZE ? frame_above(frame) : NULL;
}
