/* The exported calls that begin, reset, configure and end a region. */
#include "region/lifetime.h"

#include "base/os.h"
#include "region/chunks.h"
#include "region/growth.h"
#include "region/locks.h"
#include "region/walk.h"

enum { BLOCK_ALIGNMENT = 16, KNOWN_FLAGS = MYMALLOC_REGION_CHECK_ALL };

static size_t smallest_segment(const struct mymalloc_region *settings)
{
    return segment_size_for(settings, chunk_size_for(settings, 1));
}

/* Writes a region's record, and gives it its first segment. */
static void open_region(struct mymalloc_region *region, const struct mymalloc_region *settings,
                        struct range memory)
{
    *region = *settings;
    region->key = os_random();
    growth_add_segment(&(struct call){.region = region}, memory);
}

/* Puts the record at the start of the memory, and a segment in the rest. */
static struct mymalloc_region *open_inside(struct range memory, struct mymalloc_region settings)
{
    uintptr_t record = align_up(memory.start, _Alignof(struct mymalloc_region));
    struct range rest = {record + sizeof settings, memory.end};
    if (range_size(memory) < sizeof settings || range_size(rest) < smallest_segment(&settings)) {
        return NULL;
    }
    struct mymalloc_region *region = (struct mymalloc_region *)record;
    settings.total_bytes = range_size(memory);
    open_region(region, &settings, rest);
    return region;
}

EXPORT struct mymalloc_region *mymalloc_region_create(void *buffer, size_t size, unsigned flags)
{
    if (buffer == NULL || size > REGION_SIZE_LIMIT || (flags & ~(unsigned)KNOWN_FLAGS) != 0) {
        return NULL;
    }
    return open_inside(range_at(buffer, size),
                       (struct mymalloc_region){.alignment = BLOCK_ALIGNMENT, .flags = flags});
}

EXPORT struct mymalloc_region *mymalloc_region_create_growing(mymalloc_region_grow_fn *grow,
                                                              void *context, unsigned flags)
{
    if (grow == NULL || (flags & ~(unsigned)KNOWN_FLAGS) != 0) {
        return NULL;
    }
    struct mymalloc_region settings = {
        .alignment = BLOCK_ALIGNMENT, .flags = flags, .source = {.grow = grow, .context = context}};
    size_t record = align_up(sizeof settings + _Alignof(struct mymalloc_region), BLOCK_ALIGNMENT);
    struct range memory =
        source_take(&settings.source, record + smallest_segment(&settings), GROWTH_STEP);
    return open_inside(memory, settings);
}

bool region_start(struct mymalloc_region *region, mymalloc_region_grow_fn *grow, uint32_t alignment,
                  unsigned flags)
{
    struct mymalloc_region settings = {.alignment = alignment, .flags = flags, .source.grow = grow};
    struct turn turn;
    region_lock(region);
    if (region_take_turn(&turn, region)) {
        if (region->segments == NULL) {
            region_unlock(region);
            struct range memory =
                source_take(&settings.source, smallest_segment(&settings), GROWTH_STEP);
            region_lock(region);
            settings.total_bytes = range_size(memory);
            if (settings.total_bytes != 0) {
                open_region(region, &settings, memory);
            }
        }
        region_end_turn(&turn);
    }
    bool running = region->segments != NULL;
    region_unlock(region);
    return running;
}

/* The record may lie in the memory that goes back, so it is closed first and then left alone. */
static void close_region(struct mymalloc_region *region)
{
    struct source source = region->source;
    *region = (struct mymalloc_region){0};
    region_seal(region);
    region_unlock(region);
    source_give_back(&source, source.owed);
    region_lock(region);
}

EXPORT enum mymalloc_region_status mymalloc_region_destroy(struct mymalloc_region *region)
{
    struct call call;
    struct turn turn;
    if (call_begin(&call, region) &&
        (region_take_turn(&turn, region) || call_fail(&call, MYMALLOC_REGION_BAD_ARGUMENT, NULL))) {
        if (call_resume(&call)) {
            close_region(region);
        }
        region_end_turn(&turn);
    }
    /* No log: its callback might turn to the region, which is gone. */
    return call_end_quietly(&call);
}

EXPORT enum mymalloc_region_status mymalloc_region_reset(struct mymalloc_region *region)
{
    struct call call;
    if (call_begin(&call, region) && check_segments(&call)) {
        region->key = scramble(region->key + 1);
        region->holes = NULL;
        for (struct segment *segment = region->segments; segment != NULL; segment = segment->next) {
            segment_seal(region, segment);
            chunks_format_segment(region, segment);
        }
        region_seal(region);
    }
    return call_end(&call, "reset()");
}

EXPORT enum mymalloc_region_status
mymalloc_region_set_log(struct mymalloc_region *region, mymalloc_region_log_fn *log, void *context)
{
    struct call call;
    if (call_begin(&call, region)) {
        region->log = log;
        region->log_context = context;
        region_seal(region);
    }
    return call_end_quietly(&call);
}
