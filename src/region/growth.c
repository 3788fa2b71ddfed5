#include "region/growth.h"

#include "region/chunks.h"
#include "region/holes.h"
#include "region/locks.h"
#include "region/walk.h"

/* Segments are searched one by one, so each doubles the step, up to this, and they stay few. */
#define LARGEST_STEP (16 * MIB)

static size_t growth_step(const struct mymalloc_region *region)
{
    size_t step = GROWTH_STEP;
    for (const struct segment *segment = region->segments;
         segment->next != NULL && step < LARGEST_STEP; segment = segment->next) {
        step *= 2;
    }
    return step;
}

static void link_in_address_order(struct mymalloc_region *region, struct segment *segment)
{
    struct segment *previous = NULL;
    struct segment **link = &region->segments;
    while (*link != NULL && (uintptr_t)*link < (uintptr_t)segment) {
        previous = *link;
        link = &previous->next;
    }
    segment->next = *link;
    *link = segment;
    segment_seal(region, segment);
    if (previous != NULL) {
        segment_seal(region, previous);
    }
}

bool growth_add_segment(struct call *call, struct range memory)
{
    if (!check_segments(call) || !holes_check(call, memory)) {
        return false;
    }
    struct mymalloc_region *region = call->region;
    struct segment *segment = (struct segment *)align_up(memory.start, _Alignof(struct segment));
    segment->end = memory.end;
    link_in_address_order(region, segment);
    chunks_format_segment(region, segment);
    region->newest = segment;
    region_seal(region);
    return true;
}

static bool adopt(struct call *call, struct range memory)
{
    struct mymalloc_region *region = call->region;
    if (!check_region_if_asked(call) || !check_segments(call)) {
        return false;
    }
    if (range_size(memory) == 0) {
        return call_fail(call, MYMALLOC_REGION_FULL, NULL);
    }
    if (memory.start == region->newest->end) {
        return chunks_lengthen_segment(call, region->newest, range_size(memory));
    }
    return growth_add_segment(call, memory);
}

/* Runs without the lock. Nothing says where memory will be before it has been taken. */
static struct range fetch(struct source *source, uintptr_t end, size_t size_if_at_end,
                          size_t size_if_apart, size_t step)
{
    struct range memory = source_take(source, size_if_at_end, step);
    size_t size = range_size(memory);
    if (size != 0 && memory.start != end && size < size_if_apart) {
        source_give_back(source, size);
        memory = source_take(source, size_if_apart, step);
    }
    return memory;
}

/* Brings the region's accounts up to date, unless they were damaged while the lock was released. */
static void record(struct mymalloc_region *region, struct source source, size_t added)
{
    if (region_is_sealed(region)) {
        region->source = source;
        region->total_bytes += added;
        region_seal(region);
    }
}

bool growth_extend(struct call *call, size_t shortfall, size_t whole)
{
    struct mymalloc_region *region = call->region;
    struct source source = region->source;
    uintptr_t end = region->newest->end;
    size_t size_if_apart = segment_size_for(region, whole);
    size_t step = growth_step(region);

    region_unlock(region);
    struct range memory = fetch(&source, end, shortfall, size_if_apart, step);
    region_lock(region);
    if (call_resume(call) && adopt(call, memory)) {
        record(region, source, range_size(memory));
        return true;
    }
    region_unlock(region);
    source_give_back(&source, range_size(memory));
    region_lock(region);
    record(region, source, 0);
    return false;
}
