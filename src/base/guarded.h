/*
 * Memory for the tables that describe the heap. It is no part of the heap, and lies
 * between inaccessible pages, so that no overflow runs into it. Owns the list of tables that the
 * system refused to unmap, which needs no lock.
 *
 *     | guard page | mark | the table ... | guard page |
 */
#pragma once

#include "base/common.h"

/* Zeroed and aligned to a cache line, or NULL. */
void *guarded_map(size_t size);
/* Takes NULL too. */
void guarded_unmap(void *table);

/* Whether such memory starts with this page, which must be readable. */
bool guarded_starts_at(uintptr_t page);
