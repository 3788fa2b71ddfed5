/* Cuts chunks for an order out of an arena's free memory. The arena's lock must be held. */
#pragma once

#include "heap/heap.h"

/* The size of a free chunk that is sure to serve the order, wherever it lies. */
static inline size_t carve_room_needed(const struct order *order)
{
    return class_size(order->size_class) + order->alignment - ALIGNMENT;
}

/* As many chunks as the order wants and the arena has. */
struct batch carve(struct arena *arena, struct order *order);
