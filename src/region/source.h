/*
 * Talks to a grow callback, and counts what is owed to it. These functions run other people's code,
 * so the caller holds the region's turn (locks.h) and no lock, and passes a private copy.
 */
#pragma once

#include "base/common.h"
#include "mymalloc/region.h"

#define SOURCE_REFUSAL ((void *)-1)

struct source {
    mymalloc_region_grow_fn *grow; /* NULL in a fixed region */
    void *context;
    size_t owed;      /* the bytes taken since anyone else last moved the break */
    void *last_break; /* where we left it, or NULL if the callback would not say */
};

/* Takes `size` bytes, rounded up to a multiple of `step` unless that is refused. Empty if none. */
struct range source_take(struct source *source, size_t size, size_t step);

/* Returns the newest `size` bytes, unless someone else's memory now lies above them. */
void source_give_back(struct source *source, size_t size);
