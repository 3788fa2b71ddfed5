/*
 * An arena's free chunks, by size. The arena's lock guards them.
 *
 * A bin is a circular, doubly linked list of the chunks from one step of the size scale up to the
 * next. The latest comes first, being the likeliest to be in the processor's caches.
 */
#pragma once

#include "core/heap/free_chunk.h"
#include "core/heap/segment.h"

/* The last bin takes every size beyond the others, which with these steps means 15 GiB and up. */
enum { BIN_COUNT = 256 };
/* No size has the first. It holds the chunks that fill a segment, which serve late, so as to stay
 * so. */
enum { BIN_OF_SEGMENTS = 0 };

struct bins {
    uint64_t filled[BIN_COUNT / 64];
    struct free_chunk *first[BIN_COUNT];
};

static inline size_t bin_of_size(size_t size)
{
    return min_size(size_step_below(size), BIN_COUNT - 1);
}

static inline size_t bin_of_hole(struct range hole)
{
    return UNLIKELY(hole_fills_segment(hole)) ? BIN_OF_SEGMENTS : bin_of_size(range_size(hole));
}

static ALWAYS_INLINE bool points_at_chunk(const void *link)
{
    return segments_hold((const void *)((uintptr_t)link + HEADER_SIZE));
}

/* Whether the links lead to chunks that point back. Safe whatever the links hold. */
static ALWAYS_INLINE bool bins_links_are_sound(const struct free_chunk *chunk)
{
    return points_at_chunk(chunk->next) && points_at_chunk(chunk->previous) &&
           chunk->next->previous == chunk && chunk->previous->next == chunk;
}

void bins_insert(struct bins *bins, struct free_chunk *chunk, size_t bin);
void bins_remove(struct bins *bins, struct free_chunk *chunk, size_t bin);

/* Makes the first chunk of a bin its last. */
void bins_turn(struct bins *bins, size_t bin);
size_t bins_length(struct bins *bins, size_t bin);

/* A chunk to be: its block lies `lead` bytes into it, and is aligned. */
struct fit {
    size_t size;
    size_t alignment;
    size_t lead;
};

/* The first place for it from this address on. */
static inline struct range fit_from(uintptr_t address, struct fit fit)
{
    return range_at((void *)(align_up(address + fit.lead, fit.alignment) - fit.lead), fit.size);
}

static inline bool hole_has_room(struct range hole, struct fit fit)
{
    return fit_from(hole.start, fit).end <= hole.end;
}

/* A hole of this size has room wherever it lies. */
static inline size_t fit_sure_size(struct fit fit)
{
    return fit.size + fit.alignment - ALIGNMENT;
}

/* A chunk with room: from the smallest bin that has one, else an empty segment, else NULL. */
struct free_chunk *bins_find(struct bins *bins, struct fit fit);
