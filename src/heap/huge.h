/*
 * Transparent huge pages for the arenas. One fault then does the work of 512, but it also makes a
 * whole frame resident, so a frame is asked for only on evidence that it will be filled. The answer
 * is given to the kernel either way, so the system's default does not matter.
 *
 * An arena's lock guards its evidence.
 */
#pragma once

#include "heap/hole.h"

struct huge_evidence {
    struct range probe; /* the last frame that got small pages, to see how it was used */
    unsigned credit;    /* frames that may be huge before the next probe */
};

/* The size of a huge page: what one page of page-table entries maps. 2 MiB with 4 KiB pages. */
static inline size_t frame_size(void)
{
    return page_size * (page_size / sizeof(uint64_t));
}

/* Whether huge pages are in question at all. Larger frames waste more than they save. */
static inline bool frames_are_usable(void)
{
    return frame_size() <= 2 * MIB;
}

/* Whether so much of these pages is resident that a huge page would have wasted little. */
bool pages_are_dense(struct range pages);

/* Whether arenas with this much memory in use should grow by whole frames. */
bool huge_suits_heap(size_t live_bytes);

/* Chooses the page size for untouched frames, which chunks of this size are about to fill. */
void huge_advise_frames(struct huge_evidence *evidence, struct range frames, size_t chunk_size);

/* Call before pages are returned, or the kernel would in time fill their frames up again. */
void huge_withdraw_advice(void);
/* Gives a new segment small pages, until its frames are advised one by one. */
void huge_start_small(struct range segment);
