#include "core/mapping/supply.h"

#include "base/options/options.h"
#include "core/heap/heap.h"
#include "core/mapping/live_mappings.h"
#include "core/mapping/mapping_pages.h"
#include "core/mapping/spares.h"
#include "core/pages/huge.h"

enum {
    /*
     * Half of the kernel's usual vm.max_map_count. A process that passes that cannot start a thread
     * or even move its break, so further blocks are hosted by the arena.
     */
    MAX_MAPPINGS = 32768,
    /*
     * Blocks start at different cache lines of their first page, or arrays that are walked in step
     * would fight for the same cache sets. The stride visits all, and keeps successive ones apart.
     */
    STAGGERED_LINES = 63,
    STAGGER_STRIDE = 25,
};

static void drop_record(struct mapping *mapping)
{
    registry_lock();
    registry_drop_record(mapping);
    registry_unlock();
}

void supply_end_watch(struct mapping *mapping)
{
    if (mapping->watched) {
        mapping->watched = false;
        huge_judge((uintptr_t)mapping->block);
    }
}

void mapping_release(struct mapping *mapping)
{
    if (mapping->host != NULL) {
        heap_release_span(mapping->host);
        drop_record(mapping);
        return;
    }
    supply_end_watch(mapping);
    spares_add(mapping);
}

/* How far into its pages the next block should start. */
static size_t next_offset(size_t alignment)
{
    static _Atomic size_t count;
    size_t line = 1 + LOAD(count) * STAGGER_STRIDE % STAGGERED_LINES;
    STORE(count, LOAD(count) + 1);
    return min_size(align_up(line * CACHE_LINE, alignment), page_size);
}

static void place_block(struct mapping *mapping, size_t offset, size_t alignment)
{
    mapping->block = (void *)align_up(mapping->memory.start + offset, alignment);
}

void supply_note_fresh_pages(struct mapping *mapping, size_t size)
{
    /* Looking at one small mapping for each frame's worth is often enough. */
    static _Atomic size_t unwatched;
    size_t fresh = excess_over(mapping->memory.end, mapping->fresh_from);
    if (fresh == 0) {
        return;
    }
    if (size < LOAD(options.spare_limit)) {
        budget_note((struct usage){.faulted = fresh});
    }
    if (atomic_fetch_add(&unwatched, fresh) + fresh >= FRAME_SIZE) {
        supply_end_watch(mapping);
        mapping->watched = true;
        huge_watch(range_at(mapping->block, size), atomic_exchange(&unwatched, 0));
    }
}

bool supply_remap(struct mapping *mapping, size_t size)
{
    size_t used =
        min_size(range_size(mapping->memory), mapping->fresh_from - mapping->memory.start);
    spares_detach(mapping);
    bool remapped = mapping_pages_resize(mapping, size);
    mapping->fresh_from = mapping->memory.start + used;
    return remapped;
}

/* Zeroes a block, but leaves untouched the pages that no block has used. */
static void clear(const struct mapping *mapping, size_t size)
{
    clear_except(range_at(mapping->block, mapping_usable_for(mapping, size)),
                 (struct range){mapping->fresh_from, UINTPTR_MAX});
}

static struct mapping *new_record(void)
{
    registry_lock();
    struct mapping *mapping = registry_new_record();
    registry_unlock();
    return mapping;
}

static bool may_map(size_t size)
{
    return mapping_count() < min_size(LOAD(options.max_mappings), MAX_MAPPINGS) &&
           size > LOAD(options.mapping_threshold);
}

/* `size` bytes of a spare or of new huge pages, which need few faults or none. Otherwise NULL. */
static struct mapping *take_cheap_pages(size_t size, enum purpose purpose)
{
    struct mapping *mapping = spares_take(size);
    if (mapping != NULL || (mapping = new_record()) == NULL) {
        return mapping;
    }
    if (!mapping_pages_map_huge(mapping, size, purpose)) {
        drop_record(mapping);
        return NULL;
    }
    spares_keep_rest(mapping, size);
    return mapping;
}

/* A mapping in pages of its own, or NULL. */
static struct mapping *take_pages(size_t size, size_t alignment, enum purpose purpose)
{
    size_t offset = next_offset(alignment);
    size_t pages = align_up(offset + max_size(size, 1), page_size);
    struct mapping *mapping = alignment <= page_size ? take_cheap_pages(pages, purpose)
                                                     : spares_take(pages + alignment - page_size);
    if (mapping == NULL && (mapping = new_record()) != NULL &&
        !mapping_pages_map(mapping, pages, alignment, offset)) {
        drop_record(mapping);
        return NULL;
    }
    if (mapping != NULL) {
        place_block(mapping, offset, alignment);
        supply_note_fresh_pages(mapping, size);
    }
    return mapping;
}

/* A mapping in a span of the main arena, or NULL. */
static struct mapping *take_host(size_t size, size_t alignment, bool zeroed)
{
    struct mapping *mapping = new_record();
    if (mapping == NULL) {
        return NULL;
    }
    struct range zeros = {0};
    mapping->host = heap_take_span(size + MAPPING_HEADER_SIZE + alignment, CHUNK_HOST, &zeros);
    if (mapping->host == NULL) {
        drop_record(mapping);
        return NULL;
    }
    mapping->memory = span_contents(mapping->host);
    place_block(mapping, MAPPING_HEADER_SIZE, alignment);
    if (zeroed) {
        clear_except(range_at(mapping->block, mapping_usable_for(mapping, size)), zeros);
    }
    return mapping;
}

struct mapping *supply_create(size_t size, size_t alignment, bool zeroed)
{
    enum purpose purpose = zeroed ? FOR_ZEROS : FOR_DATA;
    struct mapping *mapping =
        may_map(size + alignment) ? take_pages(size, alignment, purpose) : NULL;
    if (mapping != NULL && zeroed) {
        clear(mapping, size);
    }
    return mapping != NULL ? mapping : take_host(size, alignment, zeroed);
}

struct mapping *supply_cheap_target(const struct mapping *mapping, size_t size)
{
    size_t offset = next_offset(ALIGNMENT);
    size_t pages = align_up(offset + size, page_size);
    struct mapping *target = NULL;
    if (may_map(pages)) {
        /* From a frame's size on, remapping keeps huge pages whole and is cheaper than copying. */
        bool is_small = mapping_capacity(mapping) < FRAME_SIZE;
        target = is_small ? take_cheap_pages(pages, FOR_GROWTH) : spares_take(pages);
    }
    if (target != NULL) {
        place_block(target, offset, ALIGNMENT);
        supply_note_fresh_pages(target, size);
    }
    return target;
}
