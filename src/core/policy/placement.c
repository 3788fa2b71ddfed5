#include "core/policy/placement.h"

#include "base/options/options.h"
#include "core/policy/huge_pages.h"
#include "core/policy/retention.h"

/* Larger blocks are often sparse, and a pool would take all their pages for dirty. */
#define MAX_POOLED (1024 * MIB)

/* Pages that no block has used cost nothing, unless they are locked or address space is limited. */
#define MIN_POOL_GROWTH (8 * MIB)
#define WIDE_ENOUGH (64 * MIB)

enum {
    /* Free chunks merge only within a segment, so a pool should have few. */
    BLOCKS_PER_SEGMENT = 16,
    POOL_GROWTH_SHARE = 8,
    RESERVE_SHARE = 8,
    /* An arena keeps this share of holes for itself, besides the frame that it is filling. */
    UNLENT_SHARE = 8,
    /* Loose chunks are slower to free, so runs may leave this share of an arena unused. */
    RUN_WASTE_SHARE = 16,
};

/* A bit for each power of two. */
static _Atomic uint64_t sizes_freed;

/* Setting glibc's threshold asks for a mapping each time, as it does there. */
static bool may_pool(size_t size)
{
    return size <= MAX_POOLED && !LOAD(options.mapping_threshold_is_set) && retention_admits(size);
}

bool placement_wants_pool(size_t size)
{
    return (LOAD(sizes_freed) & placement_size_bit(size)) != 0 && may_pool(size);
}

void placement_note_unmapped(size_t size, uint64_t size_bits)
{
    if (may_pool(size)) {
        sizes_freed |= size_bits;
        retention_note((struct usage){.purged = size});
    }
}

void placement_reset(void)
{
    STORE(sizes_freed, 0);
}

size_t placement_pool_growth(size_t pool_size, size_t needed)
{
    size_t wide = clamp_size(BLOCKS_PER_SEGMENT * needed, MIN_POOL_GROWTH, needed + WIDE_ENOUGH);
    return max_size(wide, pool_size / POOL_GROWTH_SHARE);
}

size_t placement_break_reserve(size_t arena_size)
{
    return align_down(arena_size / RESERVE_SHARE, FRAME_SIZE);
}

bool placement_should_lend(size_t arena_size, size_t free_bytes)
{
    return free_bytes > FRAME_SIZE + arena_size / UNLENT_SHARE;
}

bool placement_should_dissolve(size_t arena_size, size_t free_in_runs)
{
    return free_in_runs > arena_size / RUN_WASTE_SHARE;
}
