/*
 * The address space of the arenas: one segment under the program break, and mapped segments for
 * when the break cannot move. The main arena's lock guards changes; looking up needs no lock.
 *
 *     | unused word | chunk | chunk | ... | end marker | unused word |
 */
#pragma once

#include "core/heap/chunk.h"

enum {
    /* The unused words put headers 8 bytes before a multiple of 16. */
    SEGMENT_HEAD_SIZE = ALIGNMENT - HEADER_SIZE,
    SEGMENT_TAIL_SIZE = sizeof(struct wide_chunk) + HEADER_SIZE,
    /* Segments double in size, so only a system that refuses most calls gets near this. */
    MAX_MAPPED_SEGMENTS = 512,
    /* A mapped segment is one word, so that it is read whole: its start and size in these units. */
    SEGMENT_UNIT_LOG2 = 12,
    SEGMENT_SIZE_BITS = 28,
};

struct segments {
    _Atomic uintptr_t break_first_block;
    _Atomic size_t break_granules; /* 16-byte steps from there to the end marker */
    _Atomic size_t fast_granules;  /* the same, or 0 while every free must take the slow path */
    _Atomic bool fast_range_closed;
    _Atomic size_t mapped_count; /* slots from here on are empty */
    _Atomic uint64_t mapped[MAX_MAPPED_SEGMENTS];
};

extern HIDDEN struct segments segments;

/* The addresses where a segment's chunks lie. Its end marker is at the end of that. */
static inline struct range segment_row(struct range segment)
{
    return (struct range){segment.start + SEGMENT_HEAD_SIZE, segment.end - SEGMENT_TAIL_SIZE};
}

static inline struct range segment_of_row(struct range row)
{
    return (struct range){row.start - SEGMENT_HEAD_SIZE, row.end + SEGMENT_TAIL_SIZE};
}

/* Rotating brings misaligned bits to the top, so one compare checks range and alignment. */
static ALWAYS_INLINE size_t granule_of(const void *block, uintptr_t first_block)
{
    uintptr_t offset = (uintptr_t)block - first_block;
    return offset >> 4 | offset << 60;
}

/* The test on free's fast path. */
static ALWAYS_INLINE bool fast_range_holds(const void *block)
{
    return granule_of(block, LOAD(segments.break_first_block)) < LOAD(segments.fast_granules);
}

static inline struct range mapped_segment(size_t slot)
{
    uint64_t packed = LOAD(segments.mapped[slot]);
    uintptr_t start = packed >> SEGMENT_SIZE_BITS << SEGMENT_UNIT_LOG2;
    size_t size = (packed & ((1U << SEGMENT_SIZE_BITS) - 1)) << SEGMENT_UNIT_LOG2;
    return (struct range){start, start + size};
}

static ALWAYS_INLINE bool search_mapped_segments(const void *block)
{
    /* Newest first, since those are the largest. */
    for (size_t slot = LOAD(segments.mapped_count); slot-- > 0;) {
        struct range segment = mapped_segment(slot);
        size_t row_size = excess_over(range_size(segment), SEGMENT_HEAD_SIZE + SEGMENT_TAIL_SIZE);
        if (granule_of(block, segment.start + ALIGNMENT) < row_size / ALIGNMENT) {
            return true;
        }
    }
    return false;
}

/* The test that free makes next, where the break is blocked. */
static ALWAYS_INLINE bool fast_segments_hold(const void *block)
{
    return !LOAD(segments.fast_range_closed) && search_mapped_segments(block);
}

/* The same search out of line, for code in which it is the rare case. */
__attribute__((pure)) bool mapped_segments_hold(const void *block);

/* Whether a chunk's block could start here. If so, its header is safe to read, even a wide one. */
static ALWAYS_INLINE bool segments_hold(const void *block)
{
    size_t granule = granule_of(block, LOAD(segments.break_first_block));
    return LIKELY(granule < LOAD(segments.break_granules)) || mapped_segments_hold(block);
}

/* While it is not open, fast_range_holds and fast_segments_hold are false for every address. */
void segment_set_fast_range(bool open);
/* Leaves the break to another allocator, whose sbrk calls would race with ours. */
void segment_avoid_break(void);

/* Empty until the break has first moved. */
struct range segment_at_break(void);
/*
 * Moves the break up by at least `size`, to a multiple of `unit`. Returns the new memory, or an
 * empty range. It follows the old unless someone else has moved the break meanwhile.
 */
struct range segment_extend_break(size_t size, size_t unit);
/* False if someone else's memory lies above ours. Makes no system call. */
bool segment_break_can_shrink(void);
/* Lowers the break to `end`, if the system lets it. Ask the question above first. */
bool segment_shrink_break(uintptr_t end);

/* A new mapped segment, or an empty range. An alignment of 0 asks for none. */
struct range segment_map(size_t size, size_t alignment);
bool segment_unmap(struct range segment);

/* The lowest segment that starts above `address`, or an empty range. */
struct range segment_after(uintptr_t address);
/* Whether the address lies in memory that lowering the break or unmapping a segment gave back. */
bool segment_was_returned(uintptr_t address);
