/*
 * The pages of a mapping, and their advice. The caller has the record to itself. Owns the list of
 * mappings that the system refused to unmap, which needs no lock.
 */
#pragma once

#include "core/large/registry.h"
#include "core/large/request.h"

/* Maps them, and sets the block, which starts `offset` bytes in. */
bool mapping_pages_map(struct mapping *mapping, const struct request *request, size_t offset);

/* Gives the block room for `size` bytes, and if it can for `room`. After false it is as it was. */
bool mapping_pages_grow(struct mapping *mapping, size_t size, size_t room);
/* Unmaps those from `end` on, if the system lets it. */
void mapping_pages_shrink(struct mapping *mapping, uintptr_t end);
/* The same in one call, which leaves a huge page at the cut for the kernel to split. */
void mapping_pages_cut(struct mapping *mapping, uintptr_t end);

/* Gives them to their pool or to the system, and drops the record. */
void mapping_pages_release(struct mapping *mapping);
/* Tries again to unmap those that the system has refused. */
void mapping_pages_retry(void);
