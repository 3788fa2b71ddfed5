/*
 * The pages of a mapping: where they come from, and how they are laid out for huge pages. Works on
 * records that are not in the registry, and so needs no lock.
 */
#pragma once

#include "core/mapping/registry.h"

enum purpose {
    FOR_DATA,
    FOR_ZEROS,  /* a table, of which the program may well touch little */
    FOR_GROWTH, /* a block that has outgrown its pages */
};

/*
 * Maps whole frames for huge pages, if the bet on them is taken: enough for `size` bytes, and for a
 * small size a stock that will serve several.
 */
bool mapping_pages_map_huge(struct mapping *mapping, size_t size, enum purpose purpose);
/* Maps `size` bytes, of which the one at `offset` is aligned to `alignment`. */
bool mapping_pages_map(struct mapping *mapping, size_t size, size_t alignment, size_t offset);

/* Resizes one without siblings to at least `size` bytes. On failure the mapping is as it was. */
bool mapping_pages_resize(struct mapping *mapping, size_t size);

/* Gives the pages back, with their addresses or without. False if the system refuses. */
bool mapping_pages_unmap(const struct mapping *mapping);
bool mapping_pages_discard(const struct mapping *mapping);
