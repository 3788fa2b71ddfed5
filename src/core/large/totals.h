/*
 * Counts the large blocks that have a mapping or lie in a pool, which mallinfo calls mmapped. Needs
 * no lock. A block in a thread's cache still counts.
 */
#pragma once

#include "base/common.h"

struct large_totals {
    size_t count;
    size_t bytes;
    size_t peak_count;
    size_t peak_bytes;
};

/* A size of 0 stands for no block, before or after. */
void large_totals_note(size_t old_size, size_t new_size);

size_t large_count(void);
struct large_totals large_totals(void);
