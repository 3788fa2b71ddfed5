/*
 * A segment is an unbroken stretch of one arena's memory, and its chunks are a row:
 *
 *     | unused word | chunk | chunk | ... | end marker | unused word |
 *
 * Segments have no record of their own. The frames say which arena holds them, and neighbours of
 * one arena always belong to one segment. Looking up needs no lock.
 */
#pragma once

#include "core/heap/chunk.h"
#include "core/pages/frame.h"
#include "core/pages/space.h"

enum {
    /* The unused words put headers 8 bytes before a multiple of 16. */
    SEGMENT_HEAD_SIZE = ALIGNMENT - HEADER_SIZE,
    SEGMENT_TAIL_SIZE = sizeof(struct wide_chunk) + HEADER_SIZE,
};

_Static_assert(FIRST_BLOCK_OFFSET == SEGMENT_HEAD_SIZE + HEADER_SIZE &&
                   WIDE_HEADER_REACH + HEADER_SIZE >= sizeof(struct wide_chunk),
               "the range under the break admits every block, and no header that reaches past it");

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
    return granule_of(block, LOAD(break_range.first_block)) < LOAD(break_range.fast_granules);
}

static ALWAYS_INLINE bool frames_hold_byte(uintptr_t address)
{
    const struct frame *frame = frame_of(address);
    return frame != NULL && address - LOAD(frame->held_start) < LOAD(frame->held_size);
}

/* Holdings end on a page's edge, so a header that keeps to one page needs one look. */
static ALWAYS_INLINE bool frames_hold(const void *block)
{
    uintptr_t first = (uintptr_t)block - HEADER_SIZE;
    uintptr_t last = (uintptr_t)block + WIDE_HEADER_REACH;
    return (uintptr_t)block % ALIGNMENT == 0 && frames_hold_byte(first) &&
           (LIKELY((first ^ last) < 4 * KIB) || frames_hold_byte(last));
}

/* The test that free makes next, for large blocks and where the break is blocked. */
static ALWAYS_INLINE bool fast_frames_hold(const void *block)
{
    return !LOAD(break_range.is_closed) && frames_hold(block);
}

/* The same out of line, for code in which it is the rare case. */
__attribute__((pure)) bool mapped_segments_hold(const void *block);

/* Whether a chunk's block could start here. If so, its header is safe to read, even a wide one. */
static ALWAYS_INLINE bool segments_hold(const void *block)
{
    size_t granule = granule_of(block, LOAD(break_range.first_block));
    return LIKELY(granule < LOAD(break_range.granules)) || mapped_segments_hold(block);
}

/* The rest needs the lock of the arena in question. Whether one segment goes on from one to the
 * next. */
bool frames_are_joined(const struct frame *lower, const struct frame *higher);

bool hole_starts_segment(struct range hole);
bool hole_ends_segment(struct range hole);

static inline bool hole_is_mapped(struct range hole)
{
    return LOAD(frame_of(hole.start)->is_mapped);
}

/* Whether it is all of a segment that could leave its arena. */
static inline bool hole_fills_segment(struct range hole)
{
    struct range segment = segment_of_row(hole);
    return segment.start % FRAME_SIZE == 0 && hole_starts_segment(hole) &&
           hole_ends_segment(hole) && (segment.end % FRAME_SIZE == 0 || hole_is_mapped(hole));
}

/* Every segment in turn, by rising address, and then an empty range. Start with an empty one. */
struct range segment_after(struct range segment);
