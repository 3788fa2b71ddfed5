/*
 * Lanes. A thread holds its lane's lock for the whole of a change to a tracked block, so whoever
 * holds every lane sees blocks, fences and records that agree. Each lane has a quarantine, where
 * the blocks that were freed through it wait in order.
 */
#pragma once

#include "base/common.h"

/* How much a lane's quarantine holds. */
#define QUARANTINE_SIZE (16 * MIB)

struct lane;

struct lane *lane_enter(void);
void lane_leave(struct lane *lane);

void lanes_lock_all(void);
void lanes_unlock_all(void);

/* Adds a block that takes `size` bytes of the heap. False if it is too large, or memory is out. */
bool quarantine_add(struct lane *lane, uintptr_t start, size_t size);
/* Takes out the oldest block while the quarantine is over its size. Otherwise returns 0. */
uintptr_t quarantine_take_excess(struct lane *lane);
/* Takes out the oldest block in any case. 0 if there is none. */
uintptr_t quarantine_take(struct lane *lane);
