/*
 * The free pages of one arena, and its frames by how dirty they are. The arena's lock guards them.
 * Every range here is of whole pages, and may be empty. Nothing here makes a system call.
 */
#pragma once

#include "core/pages/frame.h"
#include "core/pages/space.h"

/* Which list a frame is on. Higher levels are purged first. */
enum {
    LEVEL_NONE,       /* it has nothing to purge, and is on no list */
    LEVEL_UNFINISHED, /* nothing but locked pages, or a split to try again */
    LEVEL_FIRST_PART, /* up to an eighth of it is dirty; the next seven levels go on from there */
    LEVEL_WHOLE = LEVEL_FIRST_PART + 8, /* all of it is free, and some dirty */
};

struct pages {
    struct list frames[LEVEL_WHOLE + 1]; /* those that changed last come first */
    unsigned levels;                     /* a bit for each list that is not empty */
    size_t dirty;
    size_t faulted; /* these two since the policy was last told */
    size_t purged;
};

/* Free from now on. */
void pages_add(struct pages *pages, struct extent extent);
/* About to leave the arena. Returns how many bytes were dirty. */
size_t pages_remove(struct pages *pages, struct range range);

/* Free from now on, and may be purged at any time. Some may be free already. */
void pages_free(struct pages *pages, struct range range);
/* About to be written to. Some may be in use already. Returns those at their end that are zero. */
struct range pages_claim(struct pages *pages, struct range range);

bool pages_are_busy(struct range range);
/* The first unbroken stretch that is free and not dirty, as far as it lies in one frame. */
struct range pages_first_cold(struct range range);
/* Counts such a stretch as dirty, because it is about to be faulted in. */
void pages_warm(struct pages *pages, struct range cold);

/* Counts these free pages as locked while they are purged, and as clean once they have been. */
void pages_begin_purge(struct pages *pages, struct frame *frame, struct page_span span);
void pages_end_purge(struct frame *frame, struct page_span span);

/* Puts a frame on the list for its level, as the latest to have changed. A busy one is on none. */
void pages_relist(struct pages *pages, struct frame *frame);

static inline struct frame *pages_oldest(const struct pages *pages, unsigned level)
{
    return LIST_ITEM(pages->frames[level].last, struct frame, node);
}

/* How many bytes of them are clean. */
size_t pages_clean_bytes(struct range range);
