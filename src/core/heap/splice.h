/* Joins memory to an arena's segments, and cuts it out of them. The arena's lock must be held. */
#pragma once

#include "core/heap/arena.h"

/* Its frames have records. If it is clean, the lock may be released meanwhile. */
void splice_in(struct arena *arena, struct extent extent);

/* The most that can be cut out of a hole: it starts at a multiple of `unit`, or with the segment.
 */
struct range splice_widest(struct range hole, size_t unit);
/* Whether a part of that can be cut out now. See errand.h. */
bool splice_is_ready(struct arena *arena, struct range hole, struct range part);
/* Returns how many of its bytes were dirty. */
size_t splice_out(struct arena *arena, struct range hole, struct range part);
