/*
 * Address space for the arenas, under the break. None of it is touched here: what there
 * is to know stands in the frames' records. Owns the one lock that all growing arenas share.
 *
 *     | main arena | gap | side arena | vacant | main arena | reserve |
 *                        ^ a frame's edge                             ^ the break
 */
#pragma once

#include "base/common.h"

/* Memory on its way between the system and an arena. No two arenas share one of its frames. */
struct extent {
    struct range range;
    unsigned arena_index; /* needed only for a part of a frame under the break */
    bool is_mapped;
    bool is_clean;
};

struct claim_on_break {
    unsigned arena_index;
    size_t size;    /* at least */
    size_t unit;    /* it ends at a multiple of this */
    size_t reserve; /* how much further to move the break, if it has to move */
};

/* Each of these gives an empty range on failure. */
struct extent space_take(struct claim_on_break claim);
/* Whole frames that arenas have given back. */
struct extent space_take_vacant(size_t size);

/* Takes whole frames, or any pages that end at space_top. After false they are still the caller's.
 */
bool space_return_to_break(const struct extent *extent);

/* The end of what was last taken from the break. Needs no lock. */
uintptr_t space_top(void);
/* False if someone else's memory lies above that. Makes no system call. */
bool space_top_can_move(void);
/* Gives back what no arena holds, as far as it can: the reserve, and vacant frames below it. */
void space_trim(void);

/* How much of ours under the break no arena holds. */
size_t space_unheld(void);

/* Zeroed memory that no arena will hold, aligned to a cache line, or NULL. */
void *space_take_for_good(size_t size);

/* Leaves the break to another allocator, whose sbrk calls would race with ours. */
void space_avoid_break(void);

void space_lock(void);
void space_unlock(void);

/* The blocks under the break whose headers are safe to read, even wide ones. Needs no lock. */
struct break_range {
    _Atomic uintptr_t first_block;
    _Atomic size_t granules;      /* steps of 16 bytes from there */
    _Atomic size_t fast_granules; /* the same, or 0 while every free must take the slow path */
    _Atomic bool is_closed;
};

extern HIDDEN struct break_range break_range;

/* The first block lies this far into a segment, and a wide header reaches this far past a block. */
enum { FIRST_BLOCK_OFFSET = 16, WIDE_HEADER_REACH = 32 };

void space_open_fast_range(void);
void space_close_fast_range(void);
