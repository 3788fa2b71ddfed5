/* Makes and resizes the blocks that are mappings. Takes the locks that it needs. */
#pragma once

#include "core/mapping/live_mappings.h"
#include "core/mapping/supply.h"

/* Far beyond any address space. Refusing more than this keeps all later sums from overflowing. */
#define MAX_MAPPING_SIZE ((size_t)1 << 58)

/* A new block, or NULL. */
void *mapping_allocate(size_t size, size_t alignment, bool zeroed);

/* Resizes a live mapping and returns its block. After NULL it is as it was. */
void *mapping_resize(void *block, size_t size);

size_t mapping_usable_size(const struct mapping *mapping);
