/* Maps extents, and gives back those of either kind. No lock may be held. */
#pragma once

#include "core/pages/space.h"

/* Starts at a frame's edge. Its range is empty on failure. */
struct extent extent_map(size_t size);

/*
 * Takes whole frames, or any pages that are mapped or end at space_top. After false they are still
 * the caller's, and have been purged if `is_clean` says so.
 */
bool extent_give_back(struct extent *extent);
/* Takes one that has never been used, and whose frames may have no records. */
void extent_abandon(struct extent extent);

/* Tries again to unmap those that the system has refused. */
void extents_retry(void);
