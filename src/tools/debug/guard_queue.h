/*
 * Freed guarded blocks, oldest first. Each keeps its record and its address while it waits, so that
 * a late access faults and can be explained. Owns the queue and its lock. A lane must be held.
 */
#pragma once

#include "tools/debug/records.h"

void guard_queue_init(const struct guard_bounds *bounds);

/* Takes a block whose cell is closed, and forgets those that must leave to make room. */
void guard_queue_admit(const struct record *block);
