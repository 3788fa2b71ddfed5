/* Starts a region whose record the caller keeps, out of reach of damage to the region's memory. */
#pragma once

#include "region/layout.h"

/*
 * Starts a growing region in `region`, which is all zeros or was started before. One that is
 * running stays as it is. False if memory is refused. Takes the region's lock.
 */
bool region_start(struct mymalloc_region *region, mymalloc_region_grow_fn *grow, uint32_t alignment,
                  unsigned flags);
