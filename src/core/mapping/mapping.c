#include "core/mapping/mapping.h"

#include "base/output/report.h"
#include "core/heap/resize.h"
#include "core/mapping/spares.h"

#include <string.h>

static size_t offset_of(const struct mapping *mapping)
{
    return (uintptr_t)mapping->block - mapping->memory.start;
}

size_t mapping_usable_size(const struct mapping *mapping)
{
    return mapping_usable_for(mapping, mapping->request);
}

void *mapping_allocate(size_t size, size_t alignment, bool zeroed)
{
    if (size > MAX_MAPPING_SIZE || alignment > MAX_MAPPING_SIZE) {
        return NULL;
    }
    struct mapping *mapping = supply_create(size, alignment, zeroed);
    return mapping == NULL ? NULL : mapping_publish(mapping, size);
}

/* Resizes a mapping's own pages, so that its block has room for `size` bytes. */
static bool resize_pages(struct mapping *mapping, size_t size)
{
    size_t offset = offset_of(mapping);
    supply_end_watch(mapping);
    if (mapping->host != NULL || !supply_remap(mapping, offset + size)) {
        return false;
    }
    mapping->block = (void *)(mapping->memory.start + offset);
    return true;
}

static struct mapping *move_into(struct mapping *target, struct mapping *mapping, size_t size)
{
    if (target != NULL) {
        memcpy(target->block, mapping->block, min_size(mapping_usable_size(mapping), size));
        mapping_release(mapping);
    }
    return target;
}

/* Gives a block room for `size` bytes, and if it can for `roomy`, in other pages if need be. */
static struct mapping *remap_or_move(struct mapping *mapping, size_t size, size_t roomy)
{
    struct mapping *target = supply_cheap_target(mapping, roomy);
    if (target != NULL) {
        return move_into(target, mapping, size);
    }
    if (resize_pages(mapping, roomy) || resize_pages(mapping, size)) {
        supply_note_fresh_pages(mapping, size);
        return mapping;
    }
    target = supply_create(roomy, ALIGNMENT, false);
    return move_into(target != NULL ? target : supply_create(size, ALIGNMENT, false), mapping,
                     size);
}

static struct mapping *grow(struct mapping *mapping, size_t size)
{
    size_t roomy =
        max_size(size, mapping_capacity(mapping) + mapping_capacity(mapping) / HEADROOM_SHARE);
    mapping->fresh_from = mapping->memory.end;
    spares_extend(mapping, align_up(offset_of(mapping) + roomy, page_size));
    if (size > mapping_capacity(mapping)) {
        return remap_or_move(mapping, size, roomy);
    }
    supply_note_fresh_pages(mapping, size);
    return mapping;
}

static struct mapping *shrink(struct mapping *mapping, size_t size)
{
    if (mapping->host != NULL && size <= mapping_capacity(mapping) / 2) {
        struct mapping *moved = move_into(supply_create(size, ALIGNMENT, false), mapping, size);
        return moved != NULL ? moved : mapping;
    }
    /* A tail that is not worth a system call, or that cannot be unmapped, just stays. */
    if (size + size / HEADROOM_SHARE + page_size >= mapping_capacity(mapping)) {
        return mapping;
    }
    supply_end_watch(mapping);
    if (mapping->host != NULL ||
        !spares_add_tail(mapping, align_up(offset_of(mapping) + size, page_size))) {
        resize_pages(mapping, size);
    }
    return mapping;
}

void *mapping_resize(void *block, size_t size)
{
    if (size > MAX_MAPPING_SIZE) {
        return NULL;
    }
    struct mapping *mapping = mapping_claim(block);
    if (mapping == NULL) {
        report_misuse(FAULT_DOUBLE_FREE, block);
    }
    struct mapping *resized = mapping;
    if (size > mapping_capacity(mapping)) {
        resized = grow(mapping, size);
    } else if (size < mapping->request) {
        resized = shrink(mapping, size);
    }
    if (resized == NULL) {
        mapping_publish(mapping, mapping->request);
        return NULL;
    }
    return mapping_publish(resized, size);
}
