/*
 * Gives the arenas' dirty memory back to the system. Any number of threads may do this at once. No
 * arena's lock may be held.
 */
#pragma once

#include "core/policy/effort.h"

/* As far as the policy asks: whole frames first, and then the emptiest ones. */
void purge_excess(struct effort *effort);
/* After a tick: the same for what has lain unused, and another try at splitting huge pages. */
void purge_stale(struct effort *effort);

/* Purges every free page that takes memory. False if there was none. */
bool purge_everything(void);
