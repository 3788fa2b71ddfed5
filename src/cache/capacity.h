/*
 * How much a thread may cache. Owns the budget that all threads share, which needs no lock.
 *
 * Every list starts with no room, and doubles when the thread keeps trading that class, so a thread
 * that does little holds little. A thread on a long run of frees that nobody wants sheds nearly all
 * of its room, because each chunk that it kept would pin a page.
 */
#pragma once

#include "cache/thread_cache.h"

enum direction { TRADE_IN = 1, TRADE_OUT = 2 };

/* Counts a trade, and gives the class more room if that has been earned and the budget allows. */
void capacity_grow(struct thread_cache *cache, size_t size_class, enum direction direction);

/* Whether busy classes have long been refused room, which others may hold without need. */
bool capacity_needs_sharing_out(const struct thread_cache *cache);

/* Counts bytes that this thread took, or that a depot wanted from it. */
void capacity_note_demand(struct thread_cache *cache, size_t bytes);
/* Counts bytes that nobody wanted. True when that starts the shedding. */
bool capacity_note_surplus(struct thread_cache *cache, size_t bytes);
bool capacity_is_shedding(const struct thread_cache *cache);

/* These three take room away, so the cache must be empty, or abandoned. */
void capacity_halve(struct thread_cache *cache);
void capacity_shed(struct thread_cache *cache);
void capacity_give_up(struct thread_cache *cache);

/*
 * Starts a new thread with half of the room that this cache's last thread gave up. Short-lived
 * threads tend to do the same work, and would otherwise spend their lives earning it.
 */
void capacity_inherit(struct thread_cache *cache);
