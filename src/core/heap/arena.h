/*
 * An arena: rows of boundary-tagged chunks, the bins of their free ones, and the lock that guards
 * both, along with its runs. Functions here need that lock held, unless they say
 * otherwise.
 *
 * The main arena owns the segments. So that threads do not queue for its lock, side arenas take
 * leases from it: spans that they fill with chunks of their own, and give back when empty.
 */
#pragma once

#include "base/lock.h"
#include "core/heap/bins.h"
#include "core/heap/run.h"
#include "core/pages/budget.h"

enum { MAX_ARENAS = 64 };

struct arena {
    _Alignas(CACHE_LINE) struct lock lock;
    unsigned index;
    size_t size;          /* bytes in its rows, less those that it has leased out */
    size_t free_bytes;    /* of those, in free chunks */
    size_t free_chunks;   /* how many those are */
    size_t resting_bytes; /* on the lists of runs */
    size_t resting_chunks;
    _Atomic size_t demand; /* see arena_note_given */

    /* What the budget was last told, and what it has yet to hear. */
    _Atomic size_t noted_in_use; /* its depot reads this without the lock */
    size_t noted_in_runs;
    struct usage usage;

    /* The free chunk below the program break. It is in no bin, so that it serves last. */
    struct free_chunk *top;
    struct chunk *break_marker;
    struct free_chunk *empty_lease; /* one that a side arena has kept, or NULL */

    struct bins bins;
    struct runs runs;
};

extern HIDDEN struct arena arenas[MAX_ARENAS];
/* How many are open. It only grows, and only under the main arena's lock. */
extern HIDDEN _Atomic unsigned arena_count;

#define MAIN_ARENA (&arenas[0])

/* Bytes in blocks, spans, depots and thread caches. */
static inline size_t arena_in_use(const struct arena *arena)
{
    return arena->size - arena->free_bytes - arena->resting_bytes;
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

/* A free chunk with room for an aligned chunk: the smallest that fits, else the top, else NULL. */
struct free_chunk *arena_find(struct arena *arena, size_t size, size_t alignment);

/* Takes a free chunk out of the arena's books. The hole must be used or placed before unlocking. */
struct range arena_lift(struct arena *arena, struct free_chunk *chunk);
/* Writes a hole down as a free chunk. Neither neighbour may be free. The hole may be empty. */
void arena_place(struct arena *arena, struct range hole);

/* Readies a part of a lifted hole for chunks of this size. Returns which of its bytes are zero. */
struct range arena_claim(struct arena *arena, struct range hole, struct range part,
                         size_t chunk_size);
/* The same, and places what is left of the hole on either side. */
struct range arena_cut(struct arena *arena, struct range hole, struct range part,
                       size_t chunk_size);

/* The free neighbour on that side of a row of chunks, or NULL. Aborts on damaged tags. */
struct free_chunk *arena_free_before(const struct arena *arena, uintptr_t start);
struct free_chunk *arena_free_after(const struct arena *arena, uintptr_t end);

/* Lifts whichever neighbours of a row of chunks are free, and returns the hole that all make. */
struct range arena_merge(struct arena *arena, struct range chunks);
/* Places a hole of which this part was in use until now. Nothing may be written to it after. */
void arena_settle(struct arena *arena, struct range hole, struct range freed);

/* Writes the marker that ends a row of chunks. */
void arena_mark_end(const struct arena *arena, uintptr_t end, size_t row_size);
/* Whether a hole is all of a lease or of a mapped segment. */
bool hole_fills_row(struct range hole);

/* Orders count double against a surplus of frees, so that balanced traffic wears it away. */
enum { DEMAND_WEIGHT = 2 };
/* Enough for the ebb and flow between a producer and its consumers. */
#define MAX_DEMAND (1 * MIB)

/*
 * Returns whether orders have lately outweighed frees, so that these bytes are wanted. That is a
 * hint, so these two need no lock.
 */
static inline bool arena_note_given(struct arena *arena, size_t bytes)
{
    size_t demand = LOAD(arena->demand);
    STORE(arena->demand, excess_over(demand, bytes));
    return demand != 0;
}

static inline void arena_note_taken(struct arena *arena, size_t bytes)
{
    STORE(arena->demand, min_size(LOAD(arena->demand) + DEMAND_WEIGHT * bytes, MAX_DEMAND));
}

/* Tells the budget what has changed. */
void arena_report(struct arena *arena);
/* The same if much has, and then releases the arena's lock. */
void arena_report_and_unlock(struct arena *arena);
