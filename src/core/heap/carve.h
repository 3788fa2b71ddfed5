/*
 * Serves an order from what an arena has. The arena's lock must be held, and may be released
 * meanwhile, as in errand.h.
 */
#pragma once

#include "core/heap/order.h"

/* A busy class that finds no room for a run gets nothing, unless there are many small holes. */
bool carve(struct arena *arena, struct order *order);
/* The same, but any hole will do. */
bool carve_anyhow(struct arena *arena, struct order *order);

/* The size of a hole that is sure to serve the order. */
size_t carve_room_needed(struct arena *arena, const struct order *order);
