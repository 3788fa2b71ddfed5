/*
 * Finds memory for mappings: a spare, new pages, or, where the system refuses those, a span of the
 * main arena as a host. Works on records that are not in the registry, and takes the locks that it
 * needs.
 */
#pragma once

#include "core/mapping/registry.h"
#include "core/pages/frame.h"

static inline size_t mapping_capacity(const struct mapping *mapping)
{
    return mapping->memory.end - (uintptr_t)mapping->block;
}

/* Not the whole capacity: realloc would have to copy pages that were never touched. */
static inline size_t mapping_usable_for(const struct mapping *mapping, size_t request)
{
    uintptr_t block = (uintptr_t)mapping->block;
    size_t to_page_end = align_up(block + max_size(request, 1), page_size) - block;
    return min_size(to_page_end, mapping_capacity(mapping));
}

/* A mapping for a block of `size` bytes, or NULL. */
struct mapping *supply_create(size_t size, size_t alignment, bool zeroed);
/* The same for a growing block, if copying it there costs less than remapping it would. */
struct mapping *supply_cheap_target(const struct mapping *mapping, size_t size);
/* Frees a mapping that has been claimed. */
void mapping_release(struct mapping *mapping);

/* Resizes a mapping's own pages to at least `size` bytes. On failure they are as they were. */
bool supply_remap(struct mapping *mapping, size_t size);

/* Tells the budget of the pages that no block has used yet, and has some of them watched. */
void supply_note_fresh_pages(struct mapping *mapping, size_t size);
/* Call before a block's pages move. */
void supply_end_watch(struct mapping *mapping);
