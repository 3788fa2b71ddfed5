/* What one call may still spend on returning memory, so that no caller is paused for long. */
#pragma once

#include "base/os.h"

/* Returning this much takes about a millisecond, if it is in small pages. */
#define MOST_PER_STEP (12 * MIB)

struct effort {
    size_t steps;      /* system calls, and pieces of other work that are about as long */
    uint64_t deadline; /* in os_microseconds, since a call may take a hundred times the usual */
};

#define UNLIMITED_EFFORT (&(struct effort){SIZE_MAX, UINT64_MAX})

static inline bool effort_is_left(const struct effort *effort)
{
    return effort->steps != 0;
}

/* Counts one step. */
static inline void effort_spend(struct effort *effort)
{
    bool is_late = effort->deadline != UINT64_MAX && os_microseconds() >= effort->deadline;
    effort->steps = is_late ? 0 : excess_over(effort->steps, 1);
}
