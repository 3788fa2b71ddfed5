/*
 * What a region keeps in the caller's memory. The region's lock (locks.h) guards all of it.
 *
 * A region is a list of segments, each a contiguous piece of memory that chunks tile exactly:
 *
 *     segment    | record | chunk | chunk | ... | end mark |
 *     used chunk | header | fence | block | fence | padding | slack |
 *     hole       | header with links | free space |
 *
 * Padding reaches the next aligned address. Slack is free space too small for any chunk; it joins
 * the next hole to appear behind it. No two holes are neighbours.
 *
 * The program can overwrite any of this. So every record starts with a seal, a hash of its address
 * and its other words, and no field is believed until the seal has been checked.
 */
#pragma once

#include "base/common.h"
#include "mymalloc/region.h"
#include "region/source.h"

#include <assert.h>

/* Wide enough to catch a write two words past the block, and keeps blocks 16-byte aligned. */
enum { FENCE_SIZE = 16 };

/* No change to a single byte turns one state into another, and so alters what a seal covers. */
enum chunk_state { CHUNK_USED = 0x5555, CHUNK_FREE = 0x6666, CHUNK_END = 0x7777 };

enum { CHUNK_SIZE_BITS = 48 };

/* The most that a buffer or a block can measure: as much as a process's usual address space. */
#define REGION_SIZE_LIMIT ((size_t)1 << (CHUNK_SIZE_BITS - 1))

struct chunk {
    uint64_t seal;
    uint64_t state_and_size;
    size_t previous_size; /* 0 in a segment's first chunk */
    union {
        size_t block_size;   /* used: what the program asked for */
        size_t largest_hole; /* free: the greatest chunk size in this hole's subtree */
    };
};

/* A free chunk. An end mark has the same shape, so a damaged state never sends a read past it. */
struct hole {
    struct chunk chunk;
    struct hole *left;
    struct hole *right;
};

struct segment {
    uint64_t seal;
    struct segment *next; /* always at a higher address */
    uintptr_t end;        /* of the memory as it was given, so perhaps unaligned */
};

struct mymalloc_region {
    uint64_t seal;
    uint64_t key; /* part of every other seal; changing it disowns all earlier headers */
    uint32_t alignment;
    uint32_t flags;
    size_t total_bytes;
    struct hole *holes;
    struct segment *segments; /* NULL once the region is destroyed */
    struct segment *newest;   /* the one that growth may lengthen */
    struct source source;
    mymalloc_region_log_fn *log;
    void *log_context;
};

enum {
    BLOCK_OFFSET = sizeof(struct chunk) + FENCE_SIZE,
    CHUNK_OVERHEAD = BLOCK_OFFSET + FENCE_SIZE,
    END_MARK_SIZE = sizeof(struct hole),
};

static_assert(BLOCK_OFFSET % 16 == 0, "an aligned chunk has an aligned block");
static_assert(sizeof(struct hole) <= BLOCK_OFFSET, "a freed block holds no control data");

/* Seals */

/* A permutation of the 64-bit words, in which every input bit reaches every output bit. */
static inline uint64_t scramble(uint64_t word)
{
    word *= 0x9E3779B97F4A7C15U;
    word = (word ^ word >> 32) * 0xC2B2AE3D27D4EB4FU;
    return word ^ word >> 29;
}

/*
 * Each word adds a permutation of itself, so a change within one word always changes the seal.
 * Wider damage passes with a chance of about 2^-64.
 */
static inline uint64_t seal_of(uint64_t key, const void *record, size_t size)
{
    const uint64_t *words = record;
    uint64_t salt = scramble(key ^ (uintptr_t)record);
    uint64_t seal = 0;
#pragma GCC unroll 16
    for (size_t i = 1; i < size / sizeof *words; i++) {
        seal += scramble(words[i] + salt * i);
    }
    return seal;
}

static inline void region_seal(struct mymalloc_region *region)
{
    region->seal = seal_of(0, region, sizeof *region);
}

static inline bool region_is_sealed(const struct mymalloc_region *region)
{
    return region->seal == seal_of(0, region, sizeof *region);
}

/* Chunks */

static inline enum chunk_state chunk_state(const struct chunk *chunk)
{
    return (enum chunk_state)(chunk->state_and_size >> CHUNK_SIZE_BITS);
}

static inline size_t chunk_size(const struct chunk *chunk)
{
    return chunk->state_and_size & (((uint64_t)1 << CHUNK_SIZE_BITS) - 1);
}

static inline void chunk_set(struct chunk *chunk, enum chunk_state state, size_t size)
{
    chunk->state_and_size = (uint64_t)state << CHUNK_SIZE_BITS | size;
}

static inline size_t chunk_header_size(const struct chunk *chunk)
{
    return chunk_state(chunk) == CHUNK_USED ? sizeof(struct chunk) : sizeof(struct hole);
}

static inline uint64_t chunk_seal_of(uint64_t key, const struct chunk *chunk)
{
    /* Two calls with constant sizes, so that each is unrolled. */
    return chunk_state(chunk) == CHUNK_USED ? seal_of(key, chunk, sizeof(struct chunk))
                                            : seal_of(key, chunk, sizeof(struct hole));
}

static inline void chunk_seal(const struct mymalloc_region *region, struct chunk *chunk)
{
    chunk->seal = chunk_seal_of(region->key, chunk);
}

static inline bool chunk_is_sealed(const struct mymalloc_region *region, const struct chunk *chunk)
{
    enum chunk_state state = chunk_state(chunk);
    return (state == CHUNK_USED || state == CHUNK_FREE || state == CHUNK_END) &&
           chunk->seal == chunk_seal_of(region->key, chunk);
}

static inline struct chunk *chunk_next(const struct chunk *chunk)
{
    return (struct chunk *)((char *)chunk + chunk_size(chunk));
}

static inline char *chunk_block(const struct chunk *chunk)
{
    return (char *)chunk + BLOCK_OFFSET;
}

static inline char *chunk_front_fence(const struct chunk *chunk)
{
    return chunk_block(chunk) - FENCE_SIZE;
}

static inline char *chunk_rear_fence(const struct chunk *chunk)
{
    return chunk_block(chunk) + chunk->block_size;
}

/* The largest block that a hole can take. */
static inline size_t chunk_capacity(const struct chunk *chunk)
{
    return chunk_size(chunk) - CHUNK_OVERHEAD;
}

static inline size_t chunk_size_for(const struct mymalloc_region *region, size_t block_size)
{
    return align_up(CHUNK_OVERHEAD + block_size, region->alignment);
}

/* Segments */

static inline void segment_seal(const struct mymalloc_region *region, struct segment *segment)
{
    segment->seal = seal_of(region->key, segment, sizeof *segment);
}

static inline struct chunk *segment_first(const struct mymalloc_region *region,
                                          const struct segment *segment)
{
    return (struct chunk *)align_up((uintptr_t)(segment + 1), region->alignment);
}

static inline struct chunk *segment_end_mark(const struct mymalloc_region *region,
                                             const struct segment *segment)
{
    return (struct chunk *)(align_down(segment->end, region->alignment) - END_MARK_SIZE);
}

/* How much memory is sure to make a segment for a chunk of this size, wherever it starts. */
static inline size_t segment_size_for(const struct mymalloc_region *region, size_t size)
{
    size_t record = align_up(sizeof(struct segment), region->alignment);
    return region->alignment + record + size + END_MARK_SIZE;
}
