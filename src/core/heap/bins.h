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

struct bins {
    uint64_t filled[BIN_COUNT / 64];
    struct free_chunk *first[BIN_COUNT];
};

static inline size_t bin_of_size(size_t size)
{
    return min_size(size_step_below(size), BIN_COUNT - 1);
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

void bins_insert(struct bins *bins, struct free_chunk *chunk, size_t size);
void bins_remove(struct bins *bins, struct free_chunk *chunk, size_t size);

/* The first place from here on for a chunk whose block is aligned. */
static inline uintptr_t aligned_chunk_start(uintptr_t address, size_t alignment)
{
    return align_up(address + HEADER_SIZE, alignment) - HEADER_SIZE;
}

static inline bool hole_has_room(struct range hole, size_t size, size_t alignment)
{
    return aligned_chunk_start(hole.start, alignment) + size <= hole.end;
}

/* A chunk with such room, from the smallest bin that has one, or NULL. It stays in its bin. */
struct free_chunk *bins_find(struct bins *bins, size_t size, size_t alignment);
