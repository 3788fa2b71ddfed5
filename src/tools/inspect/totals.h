/*
 * The totals of the arenas, without the pools, from their own books, with no walk, so that they are
 * cheap at any size. Takes each lock in turn. Chunks in other threads' caches count as in use, as
 * they do in glibc.
 */
#pragma once

#include "base/common.h"

struct arena_totals {
    size_t size;
    size_t free_bytes; /* in free chunks, and on the lists of runs */
    size_t free_chunks;
    size_t cached_bytes; /* in its depot, and in this thread's cache if that uses it */
    size_t cached_chunks;
    size_t top_bytes;
};

static inline size_t totals_in_use(const struct arena_totals *totals)
{
    return excess_over(totals->size, totals->free_bytes + totals->cached_bytes);
}

struct arena_totals totals_of_arena(unsigned pair);
struct arena_totals totals_of_all_arenas(void);
