/*
 * What arenas make known as their locks are released, so that others need not visit them: their
 * usage to the policy, what they offer for purging, and whether they have memory to lend.
 */
#pragma once

#include "core/heap/arena.h"
#include "core/policy/tick.h"

/* Publishes what has changed by much, and releases the lock. */
void arena_unlock(struct arena *arena);
/* Publishes everything. The lock must be held. */
void arena_publish(struct arena *arena);

/* Of the arenas, or the pools, those that lend: a bit for each pair. Needs no lock. */
uint64_t lenders_to(const struct arena *arena);

/* Slow paths end by asking whether there may be memory to purge. Needs no lock. */
extern HIDDEN _Atomic bool purge_is_requested;

static inline void purge_request(void)
{
    if (!LOAD(purge_is_requested)) {
        STORE(purge_is_requested, true);
    }
}

static inline void purge_request_if_tick_is_due(void)
{
    if (UNLIKELY(tick_is_due())) {
        purge_request();
    }
}
