/* Serves an order from what an arena has. The arena's lock must be held. */
#pragma once

#include "core/heap/heap.h"

/*
 * Chunks that rest in a run, or else new ones. A busy class that finds no room for a
 * run gets none, unless there are many small holes to use up or the order is `desperate`.
 */
struct batch carve(struct arena *arena, struct order *order, bool desperate);

/* The size of a free chunk that is sure to serve the order, wherever it lies. */
size_t carve_room_needed(struct arena *arena, const struct order *order);
