#include "core/heap/segment.h"

NOINLINE bool mapped_segments_hold(const void *block)
{
    return frames_hold(block);
}

bool frames_are_joined(const struct frame *lower, const struct frame *higher)
{
    /* Another arena may be taking one of them over. It writes the size last. */
    return lower != NULL && higher != NULL && atomic_load(&lower->held_size) != 0 &&
           atomic_load(&higher->held_size) != 0 &&
           LOAD(lower->arena_index) == LOAD(higher->arena_index) &&
           LOAD(lower->is_mapped) == LOAD(higher->is_mapped) &&
           frame_held(lower).end == frame_held(higher).start;
}

bool hole_starts_segment(struct range hole)
{
    uintptr_t start = segment_of_row(hole).start;
    const struct frame *frame = frame_of(start);
    return frame_held(frame).start == start &&
           !frames_are_joined(frame_of(frame->start - 1), frame);
}

bool hole_ends_segment(struct range hole)
{
    uintptr_t end = segment_of_row(hole).end;
    const struct frame *frame = frame_of(hole.end);
    return frame_held(frame).end == end && !frames_are_joined(frame, frame_above(frame));
}

struct range segment_after(struct range segment)
{
    const struct frame *frame =
        segment.end == 0 ? frames_lowest() : frame_above(frame_of(segment.end - 1));
    while (frame != NULL && LOAD(frame->held_size) == 0) {
        frame = frame_above(frame);
    }
    if (frame == NULL) {
        return (struct range){0};
    }
    segment.start = frame_held(frame).start;
    while (frames_are_joined(frame, frame_above(frame))) {
        frame = frame_above(frame);
    }
    segment.end = frame_held(frame).end;
    return segment;
}
