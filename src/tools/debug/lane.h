/*
 * Lanes. A thread holds its lane's lock for the whole of a change to a tracked block, so whoever
 * holds every lane sees blocks, fences and records that agree.
 */
#pragma once

#include "base/lock.h"
#include "tools/debug/quarantine.h"

struct lane {
    _Alignas(CACHE_LINE) struct lock lock;
    struct quarantine quarantine;
};

struct lane *lane_enter(void);
void lane_leave(struct lane *lane);

void lanes_lock_all(void);
void lanes_unlock_all(void);
