#include "region/walk.h"

#include "base/fence.h"
#include "region/holes.h"

struct survey {
    struct mymalloc_region_stats stats;
    uint64_t fingerprint;
    const void *damaged_fence; /* the first; the walk goes on, in case there is worse */
};

bool check_header(struct call *call, const struct chunk *chunk)
{
    return chunk_is_sealed(call->region, chunk) || call_fail_on_record(call, chunk);
}

static const void *find_fence_damage(const struct chunk *chunk)
{
    const void *damage = fence_find_damage(chunk_front_fence(chunk), FENCE_SIZE);
    return damage != NULL ? damage : fence_find_damage(chunk_rear_fence(chunk), FENCE_SIZE);
}

bool check_fences(struct call *call, const struct chunk *chunk)
{
    const void *damage = find_fence_damage(chunk);
    return damage == NULL || call_fail(call, MYMALLOC_REGION_FENCE_DAMAGED, damage);
}

static bool check_segment(struct call *call, const struct segment *segment)
{
    return segment->seal == seal_of(call->region->key, segment, sizeof *segment) ||
           call_fail_on_record(call, segment);
}

bool check_segments(struct call *call)
{
    find_segment(call, UINTPTR_MAX);
    return call_is_ok(call);
}

/* Two sealed headers disagree only if the program has copied an old one back in. */
static bool check_neighbours(struct call *call, const struct chunk *low, const struct chunk *high)
{
    bool agree = chunk_size(low) == high->previous_size &&
                 (chunk_state(low) == CHUNK_USED ||
                  (chunk_state(low) == CHUNK_FREE && chunk_state(high) != CHUNK_FREE));
    return agree || call_fail_on_record(call, high);
}

struct chunk *walk_forward(struct call *call, const struct chunk *chunk)
{
    if (chunk_state(chunk) == CHUNK_END) {
        call_fail_on_record(call, chunk);
        return NULL;
    }
    struct chunk *next = chunk_next(chunk);
    return check_header(call, next) && check_neighbours(call, chunk, next) ? next : NULL;
}

struct chunk *walk_back(struct call *call, const struct chunk *chunk)
{
    struct chunk *previous = (struct chunk *)((char *)chunk - chunk->previous_size);
    return check_header(call, previous) && check_neighbours(call, previous, chunk) ? previous
                                                                                   : NULL;
}

static void survey_chunk(struct survey *survey, const struct chunk *chunk)
{
    struct mymalloc_region_stats *stats = &survey->stats;
    if (chunk_state(chunk) == CHUNK_FREE) {
        stats->free_blocks++;
        stats->free_bytes += chunk_capacity(chunk);
        stats->largest_free = max_size(stats->largest_free, chunk_capacity(chunk));
        survey->fingerprint += hole_fingerprint(chunk);
        return;
    }
    stats->used_blocks++;
    stats->used_bytes += chunk->block_size;
    stats->largest_used = max_size(stats->largest_used, chunk->block_size);
    if (survey->damaged_fence == NULL) {
        survey->damaged_fence = find_fence_damage(chunk);
    }
}

static bool survey_segment(struct call *call, struct survey *survey, const struct segment *segment)
{
    const struct chunk *chunk = segment_first(call->region, segment);
    if (!check_segment(call, segment) || !check_header(call, chunk)) {
        return false;
    }
    while (chunk_state(chunk) != CHUNK_END) {
        survey_chunk(survey, chunk);
        chunk = walk_forward(call, chunk);
        if (chunk == NULL) {
            return false;
        }
    }
    return chunk == segment_end_mark(call->region, segment) || call_fail_on_record(call, chunk);
}

bool check_region(struct call *call, struct mymalloc_region_stats *stats)
{
    struct survey survey = {.stats.total_bytes = call->region->total_bytes};
    for (const struct segment *segment = call->region->segments; segment != NULL;
         segment = segment->next) {
        if (!survey_segment(call, &survey, segment)) {
            return false;
        }
    }
    if (!holes_check_all(call, survey.fingerprint)) {
        return false;
    }
    if (survey.damaged_fence != NULL) {
        return call_fail(call, MYMALLOC_REGION_FENCE_DAMAGED, survey.damaged_fence);
    }
    *stats = survey.stats;
    return true;
}

bool check_region_if_asked(struct call *call)
{
    struct mymalloc_region_stats unused;
    return (call->region->flags & MYMALLOC_REGION_CHECK_ALL) == 0 || check_region(call, &unused);
}

struct segment *find_segment(struct call *call, uintptr_t address)
{
    struct segment *segment = call->region->segments;
    for (; segment != NULL && check_segment(call, segment); segment = segment->next) {
        if (address < segment->end) {
            return segment;
        }
    }
    return NULL;
}

struct chunk *walk_to(struct call *call, const struct segment *segment, uintptr_t address)
{
    struct chunk *chunk = segment_first(call->region, segment);
    uintptr_t end = (uintptr_t)segment_end_mark(call->region, segment) + END_MARK_SIZE;
    if (address < (uintptr_t)chunk || address >= end || !check_header(call, chunk)) {
        return NULL;
    }
    while (chunk != NULL && address >= (uintptr_t)chunk_next(chunk)) {
        chunk = walk_forward(call, chunk);
    }
    return chunk;
}

struct chunk *find_chunk(struct call *call, const struct segment *segment, uintptr_t address)
{
    const struct mymalloc_region *region = call->region;
    bool could_be_header = address >= (uintptr_t)segment_first(region, segment) &&
                           address <= (uintptr_t)segment_end_mark(region, segment) &&
                           align_down(address, region->alignment) == address;
    /* Headers are wiped when they go out of use, so one with a sound seal is current. */
    if (could_be_header && chunk_is_sealed(region, (struct chunk *)address)) {
        return (struct chunk *)address;
    }
    return walk_to(call, segment, address);
}

struct chunk *find_block(struct call *call, const void *block)
{
    uintptr_t address = (uintptr_t)block - BLOCK_OFFSET;
    const struct segment *segment = find_segment(call, address);
    struct chunk *chunk = segment == NULL ? NULL : find_chunk(call, segment, address);
    if (chunk != NULL && (uintptr_t)chunk == address && chunk_state(chunk) == CHUNK_USED) {
        return check_fences(call, chunk) ? chunk : NULL;
    }
    if (call_is_ok(call)) {
        call_fail(call, MYMALLOC_REGION_BAD_ARGUMENT, NULL);
    }
    return NULL;
}
