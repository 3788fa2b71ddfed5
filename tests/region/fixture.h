/* A grow callback whose faults can be chosen, and small checks that the region tests share. */
#pragma once

#include "mymalloc/region.h"
#include "support/test.h"

/* What the docs promise about a block's surroundings. */
enum { HEADER = 32, FENCE = 16, OVERHEAD = HEADER + 2 * FENCE };

enum { POOL_BYTES = 4 << 20, DIRT = 0xC3 };

/* A break in static memory. It dirties what it hands out, and insists on being used by turns. */
struct pool {
    size_t limit; /* refuses to have more than this out */
    size_t gap;   /* skips this many bytes before each grant */
    size_t out;   /* granted, less returned */
    char *top;
    void (*before_grant)(void);
    _Atomic int callers;
};

extern struct pool pool;

/* Empties the pool, and puts its break `offset` bytes past an aligned address. */
void pool_reset(size_t offset);
void *pool_grow(void *context, intptr_t increment);

struct mymalloc_region_stats stats_of(struct mymalloc_region *region);
void flip(void *byte);
