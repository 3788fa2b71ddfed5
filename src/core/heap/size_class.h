/*
 * The sizes that a chunk may have. Owns two tables, which are constant after size_class_init.
 *
 *     class    2 ..  64    32, 48, 64 .. 1024: every multiple of 16
 *     class   65 .. 121    1040, 1168 .. 131088: eight steps for each doubling
 *     class  122 .. 185    32, 64 .. 256, 288 .. 32768: for aligned blocks
 *
 * A large size is 16 more than a round number, so that a request for a power of two fits beside its
 * header without spilling into the next class. The same scale, carried on, indexes the bins.
 *
 * An aligned class has a round size, and its blocks are aligned to the largest power of two that
 * divides it. So a run of them stays aligned, and a cached one needs no check.
 */
#pragma once

#include "base/common.h"

enum {
    ALIGNMENT = 16,
    HEADER_SIZE = 8,
    MIN_CHUNK_SIZE = 32, /* a header, two links and a footer */

    SMALL_LIMIT_LOG2 = 10,
    SMALL_LIMIT = 1 << SMALL_LIMIT_LOG2,
    LARGE_LIMIT_LOG2 = 17,
    STEPS_LOG2 = 3, /* rounding wastes a sixteenth of a large block, on average */

    ALIGNED_LINEAR_LOG2 = 5 + STEPS_LOG2, /* up to here, aligned classes step by 32 */
    ALIGNED_LIMIT_LOG2 = 15,
    MAX_CLASS_ALIGNMENT = 4096,

    CLASS_WIDE = 0,    /* no class: the chunk spells out its size */
    CLASS_OF_SEAL = 1, /* too small for a block, so it marks a large one: see large_chunk.h */
    CLASS_FIRST = MIN_CHUNK_SIZE / ALIGNMENT,
    CLASS_FIRST_LARGE = SMALL_LIMIT / ALIGNMENT + 1,
    CLASS_FIRST_ALIGNED =
        CLASS_FIRST_LARGE + ((LARGE_LIMIT_LOG2 - SMALL_LIMIT_LOG2) << STEPS_LOG2) + 1,
    CLASS_COUNT =
        CLASS_FIRST_ALIGNED + ((ALIGNED_LIMIT_LOG2 - ALIGNED_LINEAR_LOG2 + 1) << STEPS_LOG2),

    /* Requests under this size find their class in a table, which then fits in half a page. */
    TABLE_REQUEST_LIMIT = (32 << 10) + 1,
    /* Requests under this size have a class. */
    CLASS_REQUEST_LIMIT = 1 << LARGE_LIMIT_LOG2,
};

_Static_assert(CLASS_COUNT <= UINT8_MAX, "a class is one byte of the header");

extern HIDDEN uint8_t size_class_table[TABLE_REQUEST_LIMIT / ALIGNMENT + 2];
extern HIDDEN uint32_t size_class_sizes[CLASS_COUNT];

void size_class_init(void);

/* The highest step of the scale that is no larger than `size`. It may lie past the last class. */
static inline size_t size_step_below(size_t size)
{
    if (size < SMALL_LIMIT + ALIGNMENT) {
        return size / ALIGNMENT;
    }
    size_t round = size - ALIGNMENT;
    size_t log2 = floor_log2(round);
    size_t step = (round >> (log2 - STEPS_LOG2)) - (1U << STEPS_LOG2);
    return CLASS_FIRST_LARGE + ((log2 - SMALL_LIMIT_LOG2) << STEPS_LOG2) + step;
}

/* The lowest step that is no smaller than `size`. */
static inline size_t size_step_above(size_t size)
{
    return size_step_below(size - 1) + 1;
}

static ALWAYS_INLINE size_t class_from_table(size_t request)
{
    return size_class_table[(request + HEADER_SIZE - 1) / ALIGNMENT];
}

static inline size_t class_of_request(size_t request)
{
    return request < TABLE_REQUEST_LIMIT ? class_from_table(request)
                                         : size_step_above(request + HEADER_SIZE);
}

/* Whether an aligned class can serve the request. */
static inline bool has_aligned_class(size_t request, size_t alignment)
{
    return alignment <= MAX_CLASS_ALIGNMENT && request <= (1U << ALIGNED_LIMIT_LOG2) - HEADER_SIZE;
}

static inline size_t aligned_class_of(size_t request, size_t alignment)
{
    size_t last_byte = (request + HEADER_SIZE - 1) | (alignment - 1);
    size_t log2 = floor_log2(last_byte | 1U << ALIGNED_LINEAR_LOG2);
    return CLASS_FIRST_ALIGNED + ((log2 - ALIGNED_LINEAR_LOG2) << STEPS_LOG2) +
           (last_byte >> (log2 - STEPS_LOG2));
}

static inline size_t class_size(size_t size_class)
{
    return size_class_sizes[size_class];
}

/* How many bytes of such a chunk the program may use. */
static inline size_t class_usable_size(size_t size_class)
{
    return class_size(size_class) - HEADER_SIZE;
}

static inline size_t class_alignment(size_t size_class)
{
    size_t size = class_size(size_class);
    return size_class < CLASS_FIRST_ALIGNED ? ALIGNMENT
                                            : min_size(size & -size, MAX_CLASS_ALIGNMENT);
}
