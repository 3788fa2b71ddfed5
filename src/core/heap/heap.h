/*
 * What the layers above ask of the arenas. These functions take the locks that they need, and must
 * be called with no arena's lock held.
 */
#pragma once

#include "core/heap/order.h"

void heap_init(void);

/* The arena of this pair, which is opened if need be. Its pool follows it. */
struct arena *heap_open_arena(unsigned pair);

/*
 * Serves an order, or returns false. `*home` is the arena or pool that this thread uses. That
 * changes when it meets another thread at the lock, and when another has memory to lend.
 */
bool heap_take(struct arena **home, struct order *order);

/* Zeroed memory for a record, which is never freed, from the main arena. NULL on failure. */
void *heap_take_for_good(size_t size);

/* Takes the lock of every arena and depot, once no errand is under way, for a fork or a walk. */
void heap_lock_all(void);
void heap_unlock_all(void);

/* In the child of a fork, which has to fill memory of its own before it gets huge pages. */
void heap_forget_filling(void);
