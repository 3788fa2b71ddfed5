/*
 * Checks every invariant of the heap, which must be frozen. It neither faults nor loops, however
 * the heap was overwritten. Lists that belong to other running threads are checked chunk by chunk,
 * and not followed.
 */
#pragma once

#include "base/common.h"

/* The first broken invariant. The heap is sound if `what` is NULL. */
struct damage {
    const char *what;
    const void *where;
};

/* Records damage unless the condition holds, and returns the condition. */
static inline bool expect(struct damage *damage, bool condition, const char *what,
                          const void *where)
{
    if (!condition && damage->what == NULL) {
        *damage = (struct damage){what, where};
    }
    return condition;
}

struct damage check_heap(void);

/* The parts of check_heap. */
void check_arenas(struct damage *damage);
void check_lists(struct damage *damage);
void check_mappings(struct damage *damage);

struct run;
/* The list of a run that lies in this range. */
void check_run(struct damage *damage, const struct run *run, struct range range);
