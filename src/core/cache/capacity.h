/*
 * How much a thread may cache. Owns the budget that all threads share, which needs no lock.
 *
 * Every list starts with no room, and grows when the thread keeps trading that class with the
 * arenas, so a thread that does little holds little.
 */
#pragma once

#include "core/cache/thread_cache.h"

enum direction { TRADE_IN = 1, TRADE_OUT = 2 };

/* Counts a trade, and gives the class more room if that has been earned and the budget allows. */
void capacity_grow(struct thread_cache *cache, size_t size_class, enum direction direction);

/* How many chunks a list may take at once. At its full size, that is all that a run has. */
size_t capacity_for_refill(const struct thread_cache *cache, size_t size_class);

/* Whether the thread has long been at its limit, with room that others may need more. */
bool capacity_needs_sharing_out(const struct thread_cache *cache);

/* Whether the other threads together have taken much of what all share. */
bool capacity_is_in_demand(const struct thread_cache *cache);

/* Gives an empty list this much room, or as much as a class may have that only goes out. */
void capacity_set_one_way(struct thread_cache *cache, size_t size_class, size_t wanted);

/* These two take room away, so the cache must be empty, or abandoned. */
void capacity_halve(struct thread_cache *cache);
void capacity_give_up(struct thread_cache *cache);

/*
 * Starts a new thread with some of the trades of this cache's last one. Short-lived threads tend
 * to do the same work, and would otherwise spend their lives earning it.
 */
void capacity_inherit(struct thread_cache *cache);
