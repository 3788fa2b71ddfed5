/* Where a request is served from, and by how much memory grows for it. Needs no lock. */
#pragma once

#include "base/common.h"

static inline uint64_t placement_size_bit(size_t size)
{
    return (uint64_t)1 << floor_log2(size | 1U);
}

/*
 * Whether a large block comes from a pool: once the program has freed a mapping within the same
 * powers of two. Until then it has a mapping of its own.
 */
bool placement_wants_pool(size_t size);
/* Tells of a mapping that has gone back to the system, with the bits of all sizes that it had. */
void placement_note_unmapped(size_t size, uint64_t size_bits);
void placement_reset(void);

/* How much a pool of this size maps, when it lacks `needed` bytes. */
size_t placement_pool_growth(size_t pool_size, size_t needed);
/* How far beyond the need a side arena moves the break, so that threads seldom wait for brk. */
size_t placement_break_reserve(size_t arena_size);

/* Whether an arena has so much free that others should use it rather than grow. */
bool placement_should_lend(size_t arena_size, size_t free_bytes);
/* Whether runs hold so much free that the half-free ones should dissolve before the arena grows. */
bool placement_should_dissolve(size_t arena_size, size_t free_in_runs);

/* The room for a block that has outgrown `usable` bytes, and is likely to grow again. */
static inline size_t placement_headroom(size_t usable)
{
    return usable + usable / 4;
}
