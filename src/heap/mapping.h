/*
 * Mappings: blocks with pages of their own. These functions take the locks that they need.
 *
 *     | padding, if aligned | check word | header | the program's bytes ... | unused pages |
 *
 * Where the system refuses pages, a span of the main arena hosts the block instead.
 */
#pragma once

#include "heap/registry.h"

enum { MAPPING_HEADER_SIZE = 16 };

/* Far beyond any address space. Refusing more than this keeps all later sums from overflowing. */
#define MAX_MAPPING_SIZE ((size_t)1 << 58)

struct mapping_totals {
    size_t count; /* live mappings with pages of their own */
    size_t bytes;
    size_t peak_count;
    size_t peak_bytes;
};

/* A new block, or NULL. */
void *mapping_allocate(size_t size, size_t alignment, bool zeroed);

/* The live mapping with this block, or NULL. Aborts if its header was overwritten. */
struct mapping *mapping_find(const void *block);
/* The same, but takes it out of the registry, so that of two racing frees only one succeeds. */
struct mapping *mapping_claim(const void *block);

/* Frees a claimed mapping. */
void mapping_release(struct mapping *mapping);

/* Resizes a live mapping and returns its block. After NULL it is as it was. */
void *mapping_resize(void *block, size_t size);

size_t mapping_usable_size(const struct mapping *mapping);
bool mapping_header_is_sound(const struct mapping *mapping);

struct mapping_totals mapping_totals(void);
