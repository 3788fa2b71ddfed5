#include "region/chunks.h"

#include "base/fence.h"
#include "region/holes.h"
#include "region/walk.h"

#include <string.h>

/*
 * The stretch between two chunks that stay. Every change dissolves the chunks of one gap and lays
 * the space out afresh.
 */
struct gap {
    struct chunk *before; /* used, or NULL at the start of a segment */
    struct chunk *first;  /* the first to dissolve, or `after` if there is none */
    struct chunk *after;  /* used, or an end mark */
};

/* Everywhere that laying the gap out may write, which includes the chunk before. */
static struct range gap_span(struct gap gap)
{
    const struct chunk *lowest = gap.before != NULL ? gap.before : gap.first;
    return (struct range){(uintptr_t)lowest, (uintptr_t)gap.after};
}

/* Where free space would start: this takes in the slack of the chunk before. */
static uintptr_t gap_start(const struct mymalloc_region *region, struct gap gap)
{
    if (gap.before == NULL) {
        return (uintptr_t)gap.first;
    }
    return (uintptr_t)gap.before + chunk_size_for(region, gap.before->block_size);
}

/* Moves the gap's end, which is a used chunk or a hole, on to the next chunk that is not free. */
static bool widen_forward(struct call *call, struct gap *gap)
{
    do {
        gap->after = walk_forward(call, gap->after);
    } while (gap->after != NULL && chunk_state(gap->after) == CHUNK_FREE);
    return gap->after != NULL;
}

/* Takes in the hole before the gap's first chunk, if there is one, and finds what precedes that. */
static bool widen_back(struct call *call, struct gap *gap)
{
    while (gap->first->previous_size != 0) {
        struct chunk *previous = walk_back(call, gap->first);
        if (previous == NULL || chunk_state(previous) == CHUNK_USED) {
            gap->before = previous;
            return previous != NULL;
        }
        gap->first = previous;
    }
    return true;
}

/* The gap that freeing a chunk would leave. */
static bool find_gap_around(struct call *call, struct chunk *chunk, struct gap *gap)
{
    *gap = (struct gap){NULL, chunk, chunk};
    return widen_back(call, gap) && widen_forward(call, gap) && holes_check(call, gap_span(*gap));
}

static bool find_gap_at_end(struct call *call, const struct segment *segment, struct gap *gap)
{
    struct chunk *mark = segment_end_mark(call->region, segment);
    *gap = (struct gap){NULL, mark, mark};
    return check_header(call, mark) &&
           (chunk_state(mark) == CHUNK_END || call_fail_on_record(call, mark)) &&
           widen_back(call, gap) && holes_check(call, gap_span(*gap));
}

/* A header left behind would let a stale pointer pass for a block. */
static void wipe(struct chunk *chunk)
{
    chunk->seal = 0;
    chunk->state_and_size = 0;
}

static void dissolve(struct mymalloc_region *region, struct gap gap)
{
    holes_remove(region, gap_span(gap));
    for (struct chunk *chunk = gap.first, *next = NULL; chunk != gap.after; chunk = next) {
        next = chunk_next(chunk);
        wipe(chunk);
    }
}

/* Makes a dissolved gap a hole or, if no block would fit there, slack. Seals both of its ends. */
static void lay_out(struct mymalloc_region *region, struct gap gap)
{
    uintptr_t start = gap_start(region, gap);
    uintptr_t end = (uintptr_t)gap.after;
    bool is_hole = gap.before == NULL || end - start >= chunk_size_for(region, 1);
    size_t last_size = 0;
    if (gap.before != NULL) {
        last_size = (is_hole ? start : end) - (uintptr_t)gap.before;
        chunk_set(gap.before, CHUNK_USED, last_size);
        chunk_seal(region, gap.before);
    }
    if (is_hole) {
        struct chunk *hole = (struct chunk *)start;
        hole->previous_size = last_size;
        last_size = end - start;
        chunk_set(hole, CHUNK_FREE, last_size);
        holes_insert(region, hole);
    }
    gap.after->previous_size = last_size;
    chunk_seal(region, gap.after);
}

/* Gives the chunk before a dissolved gap a block of this size, and lays out what remains. */
static void fit_block(struct mymalloc_region *region, struct gap gap, size_t block_size)
{
    gap.before->block_size = block_size;
    fence_fill(chunk_front_fence(gap.before), FENCE_SIZE);
    fence_fill(chunk_rear_fence(gap.before), FENCE_SIZE);
    lay_out(region, gap);
}

struct chunk *chunks_allocate(struct call *call, size_t block_size)
{
    struct chunk *hole = holes_first_fit(call, chunk_size_for(call->region, block_size));
    struct gap gap = {NULL, hole, hole};
    if (hole == NULL || !widen_forward(call, &gap) || !holes_check(call, gap_span(gap))) {
        return NULL;
    }
    dissolve(call->region, gap);
    gap.before = hole;
    fit_block(call->region, gap, block_size);
    return hole;
}

bool chunks_release(struct call *call, struct chunk *chunk)
{
    struct gap gap;
    if (!find_gap_around(call, chunk, &gap)) {
        return false;
    }
    dissolve(call->region, gap);
    lay_out(call->region, gap);
    return true;
}

bool chunks_resize_in_place(struct call *call, struct chunk *chunk, size_t block_size)
{
    struct gap gap = {chunk, chunk_next(chunk), chunk};
    if (!widen_forward(call, &gap) || !holes_check(call, gap_span(gap))) {
        return false;
    }
    if (chunk_size_for(call->region, block_size) > (uintptr_t)gap.after - (uintptr_t)chunk) {
        return call_fail(call, MYMALLOC_REGION_FULL, NULL);
    }
    dissolve(call->region, gap);
    fit_block(call->region, gap, block_size);
    return true;
}

struct chunk *chunks_move(struct call *call, struct chunk *chunk, size_t block_size)
{
    /* Checked now, because the release must not fail once the new block exists. */
    struct gap gap;
    if (!find_gap_around(call, chunk, &gap)) {
        return NULL;
    }
    struct chunk *moved = chunks_allocate(call, block_size);
    if (moved != NULL) {
        memmove(chunk_block(moved), chunk_block(chunk), min_size(chunk->block_size, block_size));
        chunks_release(call, chunk);
    }
    return moved;
}

bool chunks_find_tail(struct call *call, const struct segment *segment, struct tail *tail)
{
    struct gap gap;
    if (!find_gap_at_end(call, segment, &gap)) {
        return false;
    }
    *tail = (struct tail){gap.before, (uintptr_t)gap.after - gap_start(call->region, gap)};
    return true;
}

static struct chunk *write_end_mark(const struct mymalloc_region *region,
                                    const struct segment *segment)
{
    struct chunk *mark = segment_end_mark(region, segment);
    memset(mark, 0, END_MARK_SIZE);
    chunk_set(mark, CHUNK_END, END_MARK_SIZE);
    return mark;
}

bool chunks_lengthen_segment(struct call *call, struct segment *segment, size_t size)
{
    struct gap gap;
    if (!find_gap_at_end(call, segment, &gap)) {
        return false;
    }
    dissolve(call->region, gap);
    wipe(gap.after);
    segment->end += size;
    segment_seal(call->region, segment);
    gap.after = write_end_mark(call->region, segment);
    lay_out(call->region, gap);
    return true;
}

void chunks_format_segment(struct mymalloc_region *region, const struct segment *segment)
{
    struct chunk *mark = write_end_mark(region, segment);
    lay_out(region, (struct gap){NULL, segment_first(region, segment), mark});
}
