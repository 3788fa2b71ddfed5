/*
 * An arena: segments of boundary-tagged chunks, the bins of their free ones, its runs and its free
 * pages, and the lock that guards them all. Functions here need that lock held, unless they say
 * otherwise.
 *
 * A pool is an arena for large blocks, whose segments come from mmap. Arenas have the even indexes,
 * and each is followed by its pool.
 */
#pragma once

#include "base/lock.h"
#include "core/heap/bins.h"
#include "core/heap/run.h"
#include "core/pages/pages.h"

enum { MAX_ARENA_PAIRS = 64, MAX_ARENAS = 2 * MAX_ARENA_PAIRS };

/* What an arena may have to purge: frames of each level, and these. */
enum { OFFER_EMPTY_SEGMENT = LEVEL_WHOLE + 1, OFFER_TOP, OFFER_THIN_RUNS };

struct arena {
    _Alignas(CACHE_LINE) struct lock lock;
    unsigned index;
    size_t size;          /* bytes in its rows */
    size_t free_bytes;    /* of those, in free chunks */
    size_t free_chunks;   /* how many those are */
    size_t resting_bytes; /* on the lists of runs */
    size_t resting_chunks;
    size_t thin_bytes; /* of those, in thin runs, which count as dirty */

    /* The end of its newest segment, and the free chunk before that, which serves last. */
    struct chunk *top_marker;
    struct free_chunk *top;

    /* See errand.h. */
    unsigned errands;
    unsigned waiters;
    _Atomic uint32_t errands_ended;
    bool is_resizing;

    /* What the policy was last told. The atomic ones are read without the lock. */
    bool lends;
    size_t noted_dirty;
    _Atomic size_t noted_in_use;
    _Atomic unsigned offers; /* a bit for each */
    _Atomic size_t demand;
    struct filling filling;

    struct pages pages;
    struct bins bins;
    struct runs *runs; /* NULL in a pool */
};

extern HIDDEN struct arena arenas[MAX_ARENAS];
/* How many are open, pools included. It only grows, and only under the main arena's lock. */
extern HIDDEN _Atomic unsigned arena_count;

#define MAIN_ARENA (&arenas[0])

static inline bool arena_is_pool(const struct arena *arena)
{
    return arena->index % 2 != 0;
}

/* Bytes in blocks, depots and thread caches. */
static inline size_t arena_in_use(const struct arena *arena)
{
    return arena->size - arena->free_bytes - arena->resting_bytes;
}

static inline size_t arena_dirty_bytes(const struct arena *arena)
{
    return arena->pages.dirty + arena->thin_bytes;
}

/* The main arena keeps its top under the break, even when that is all of a segment. */
static inline bool hole_is_top(const struct arena *arena, struct range hole)
{
    return chunk_at(hole.end) == arena->top_marker &&
           (!hole_fills_segment(hole) || (arena == MAIN_ARENA && !hole_is_mapped(hole)));
}

/* The arena of a chunk that is in use or cached. Needs no lock. */
static inline struct arena *arena_of(const struct chunk *chunk)
{
    unsigned index = chunk_arena_index(chunk);
    if (UNLIKELY(index >= LOAD(arena_count))) {
        report_misuse(FAULT_HEADER, chunk_block(chunk));
    }
    return &arenas[index];
}

/*
 * Each of these gives a hole that is written down as a free chunk, or an empty range. They abort on
 * damaged tags. One that fits: the smallest, else an empty segment, else the top.
 */
struct range arena_find(struct arena *arena, struct fit fit);
struct range arena_hole_at(const struct free_chunk *chunk);
/* The neighbour on that side of some chunks. */
struct range arena_hole_before(const struct arena *arena, uintptr_t start);
struct range arena_hole_after(const struct arena *arena, uintptr_t end);

/* Takes a hole, which may be empty, out of the books. It must be used or placed before unlocking.
 */
void arena_lift(struct arena *arena, struct range hole);
/* Writes a hole down as a free chunk. Neither neighbour may be free. The hole may be empty. */
void arena_place(struct arena *arena, struct range hole);

/* Takes the pages of a part of a lifted hole, which is ready. Returns which bytes are zero. */
struct range arena_claim(struct arena *arena, struct range hole, struct range part);
/* Lifts a hole, claims a part for chunks of this size, and places what is left on either side. */
struct range arena_cut(struct arena *arena, struct range hole, struct range part,
                       size_t chunk_size);

/* Lifts whichever neighbours of some chunks are free, and returns the hole that all make. */
struct range arena_merge(struct arena *arena, struct range chunks);
/* Places a hole of which this part was in use until now. Nothing may be written to it after. */
void arena_settle(struct arena *arena, struct range hole, struct range freed);
/*
 * Both of those. None of the chunks may be marked as in use: their headers stay behind, to tell a
 * second free.
 */
void arena_release(struct arena *arena, struct range chunks);
