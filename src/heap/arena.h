/*
 * An arena: rows of boundary-tagged chunks, the bins of their free ones, and the lock that guards
 * both. Functions here need that lock held, unless they say otherwise.
 *
 * The main arena owns the segments. So that threads do not queue for its lock, side arenas take
 * leases from it: spans that they fill with chunks of their own, and give back when empty.
 */
#pragma once

#include "base/lock.h"
#include "heap/bins.h"
#include "heap/huge.h"

enum { MAX_ARENAS = 128 }; /* an index has seven bits of the header */

struct arena {
    _Alignas(CACHE_LINE) struct lock lock;
    size_t size;         /* bytes in its rows, less those that it has leased out */
    size_t free_bytes;   /* of those, in free chunks */
    size_t free_chunks;  /* how many those are */
    size_t dirty_bytes;  /* of the free bytes, in pages that could be returned */
    size_t pinned_bytes; /* of the free bytes, about how many share a page with a live block */
    unsigned index;
    _Atomic bool busy; /* its own threads have allocated since another arena last asked */

    /* The free chunk below the program break. It is in no bin, so that it serves last. */
    struct free_chunk *top;
    struct chunk *break_marker;

    /* What the allowance was last told, and what it has yet to hear. */
    size_t noted_grant;
    size_t noted_dirty;
    size_t faulted_bytes;
    size_t returned_bytes;

    struct range
        ever_returned; /* where returning pages may have erased the marks of freed blocks */
    struct huge_evidence huge;
    struct bins bins;
};

extern HIDDEN struct arena arenas[MAX_ARENAS];
/* How many are open. It only grows, and only under the main arena's lock. */
extern HIDDEN _Atomic unsigned arena_count;

#define MAIN_ARENA (&arenas[0])

static inline size_t arena_live_bytes(const struct arena *arena)
{
    return arena->size - arena->free_bytes;
}

/* The arena of a chunk that is in use or cached. Needs no lock. */
struct arena *arena_of(const struct chunk *chunk);

/* A free chunk of at least `size`: the smallest that fits, else the top, else NULL. */
struct free_chunk *arena_find(struct arena *arena, size_t size);

/* Takes a free chunk out of the arena's books. The hole must be used or placed before unlocking. */
struct hole arena_lift(struct arena *arena, struct free_chunk *chunk);
/* Writes a hole down as a free chunk. Neither neighbour may be free. The hole may be empty. */
void arena_place(struct arena *arena, const struct hole *hole);

/* Takes `size` bytes from the start of a hole for use, and returns which of them are zero. */
struct range arena_cut(struct arena *arena, struct hole *hole, size_t size, size_t chunk_size);

/* The free neighbour on that side of a row of chunks, or NULL. Aborts on damaged tags. */
struct free_chunk *arena_free_before(const struct arena *arena, uintptr_t start);
struct free_chunk *arena_free_after(const struct arena *arena, uintptr_t end);

/* Extends a hole, which must start at a chunk's header, over whichever neighbours are free. */
void arena_merge(struct arena *arena, struct hole *hole);

/* Writes the marker that ends a row of chunks. */
void arena_mark_end(const struct arena *arena, uintptr_t end, size_t row_size);
/* Whether a hole is all of a lease or of a mapped segment. */
bool hole_fills_row(const struct hole *hole);
