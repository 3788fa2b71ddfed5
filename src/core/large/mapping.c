#include "core/large/mapping.h"

#include "core/heap/heap.h"
#include "core/heap/publish.h"
#include "core/large/mapping_pages.h"
#include "core/large/prepare.h"
#include "core/large/totals.h"
#include "core/policy/placement.h"
#include "core/policy/retention.h"

#include <string.h>

/*
 * Blocks start at different cache lines of their first page, or arrays that are walked in step
 * would fight for the same cache sets. The stride visits all, and keeps successive ones apart.
 */
enum { STAGGERED_LINES = 63, STAGGER_STRIDE = 25 };

struct mapping_header {
    uint64_t check;
    struct chunk chunk;
};

_Static_assert(sizeof(struct mapping_header) == MAPPING_HEADER_SIZE, "two words");

static struct mapping_header *header_of(const struct mapping *mapping)
{
    return (struct mapping_header *)mapping->block - 1;
}

static struct mapping_header header_for(const struct mapping *mapping)
{
    uint64_t key = chunk_key(chunk_of_block(mapping->block), CLASS_WIDE);
    return (struct mapping_header){.check = key >> 32 ^ mapping->request,
                                   .chunk = {.tag = tag_for(key, CHUNK_SEALED)}};
}

bool mapping_header_is_sound(const struct mapping *mapping)
{
    struct mapping_header expected = header_for(mapping);
    return memcmp((const char *)header_of(mapping), (const char *)&expected, sizeof expected) == 0;
}

/* Where the pages end that a block of this size needs. */
static uintptr_t end_for(const struct mapping *mapping, size_t size)
{
    return align_up((uintptr_t)mapping->block + max_size(size, 1), page_size);
}

/* Not the headroom: realloc would have to copy pages that were never touched. */
size_t mapping_usable_size(const struct mapping *mapping)
{
    return end_for(mapping, mapping->request) - (uintptr_t)mapping->block;
}

static void count(struct mapping *mapping, size_t size)
{
    if (size != mapping->counted) {
        large_totals_note(mapping->counted, size);
        if (retention_note((struct usage){.mapped = (ptrdiff_t)(size - mapping->counted)})) {
            purge_request();
        }
        mapping->counted = size;
    }
}

/* Writes the header, enters the mapping in the registry, and returns its block. */
static void *publish(struct mapping *mapping, size_t request)
{
    void *block = mapping->block;
    mapping->request = request;
    mapping->sizes |= placement_size_bit(request);
    *header_of(mapping) = header_for(mapping);
    count(mapping, range_size(mapping->memory));
    registry_lock();
    registry_add(mapping);
    registry_unlock();
    return block;
}

/* How far into its pages the next block should start, to be aligned if they are. */
static size_t next_offset(size_t alignment)
{
    static _Atomic size_t count;
    size_t line = 1 + LOAD(count) * STAGGER_STRIDE % STAGGERED_LINES;
    STORE(count, LOAD(count) + 1);
    return align_up(line * CACHE_LINE, alignment);
}

void *mapping_allocate(const struct request *request)
{
    struct mapping *mapping = registry_new_record();
    if (mapping == NULL) {
        return NULL;
    }
    if (!mapping_pages_map(mapping, request,
                           min_size(next_offset(request->alignment), page_size))) {
        registry_drop_record(mapping);
        return NULL;
    }
    return publish(mapping, request->size);
}

void *mapping_allocate_pooled(struct arena **pool, const struct request *request)
{
    size_t offset = next_offset(request->alignment);
    /* Room for any offset, so that blocks of one size always need as many frames. */
    size_t size = align_up(max_size(offset, page_size) + request->room, FRAME_SIZE);
    struct order order = {.kind = ORDER_FRAMES, .fit.size = size};
    struct mapping *mapping = registry_new_record();
    if (mapping == NULL) {
        return NULL;
    }
    if (!heap_take(pool, &order)) {
        registry_drop_record(mapping);
        return NULL;
    }
    mapping->memory = order.memory;
    mapping->block = (void *)(order.memory.start + offset);
    mapping->pool = *pool;
    mapping->is_advised = true;
    struct range block = {(uintptr_t)mapping->block, end_for(mapping, request->size)};
    mapping->huge_taken = large_prepare(block, request->contents, order.zeros);
    return publish(mapping, request->size);
}

static struct mapping *find_locked(const void *block)
{
    struct mapping *mapping = registry_find(block);
    if (mapping != NULL && !mapping_header_is_sound(mapping)) {
        report_misuse(FAULT_HEADER, block);
    }
    return mapping;
}

struct mapping *mapping_find(const void *block)
{
    registry_lock();
    struct mapping *mapping = find_locked(block);
    registry_unlock();
    return mapping;
}

struct mapping *mapping_claim(const void *block)
{
    registry_lock();
    struct mapping *mapping = find_locked(block);
    if (mapping != NULL) {
        registry_remove(mapping);
    }
    registry_unlock();
    return mapping;
}

void mapping_release(struct mapping *mapping)
{
    count(mapping, 0);
    mapping_pages_release(mapping);
}

static bool resize_pages(struct mapping *mapping, size_t size)
{
    size_t capacity = mapping->memory.end - (uintptr_t)mapping->block;
    if (size > capacity) {
        return mapping_pages_grow(mapping, size, max_size(size, placement_headroom(capacity)));
    }
    /* A tail that is not worth a system call, or that cannot be unmapped, just stays. */
    if (size < mapping->request && placement_headroom(size) + page_size < capacity) {
        mapping_pages_shrink(mapping, end_for(mapping, size));
    }
    return true;
}

void *mapping_resize(void *block, size_t size)
{
    struct mapping *mapping = mapping_claim(block);
    if (mapping == NULL) {
        report_misuse(FAULT_DOUBLE_FREE, block);
    }
    bool is_resized = resize_pages(mapping, size);
    block = publish(mapping, is_resized ? size : mapping->request);
    return is_resized ? block : NULL;
}

void mappings_drop_headroom(void)
{
    registry_lock();
    for (struct mapping *at = registry_next(NULL); at != NULL; at = registry_next(at)) {
        mapping_pages_cut(at, end_for(at, at->request));
        count(at, range_size(at->memory));
    }
    registry_unlock();
}
