/*
 * The mappings that the program holds: their headers, their totals, and finding them by their
 * block. These functions take the registry's lock.
 *
 *     | padding, if aligned | check word | header | the program's bytes ... | unused pages |
 */
#pragma once

#include "core/mapping/registry.h"

enum { MAPPING_HEADER_SIZE = 16 };

struct mapping_totals {
    size_t count; /* live mappings with pages of their own */
    size_t bytes;
    size_t peak_count;
    size_t peak_bytes;
};

/* Writes the header, enters the mapping in the registry, and returns its block. */
void *mapping_publish(struct mapping *mapping, size_t request);

/* The live mapping with this block, or NULL. Aborts if its header was overwritten. */
struct mapping *mapping_find(const void *block);
/* The same, but takes it out of the registry, so that of two racing frees only one succeeds. */
struct mapping *mapping_claim(const void *block);

struct mapping_totals mapping_totals(void);

/* These two take no lock. */
size_t mapping_count(void);
bool mapping_header_is_sound(const struct mapping *mapping);
