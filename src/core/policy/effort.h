/*
 * How long one call may purge. It counts its work, because the exact clock faults in a process
 * that has given up the cycle counter. The cheap clock ends a call whose work is slower than usual.
 */
#pragma once

#include "base/os.h"

/* Costs are in microseconds, on a virtual machine. */
enum {
    COST_OF_CALL = 10,  /* a system call that returns a few pages */
    COST_OF_FRAME = 50, /* one that returns a frame */
    COST_OF_RUN = 10,   /* dissolving a run, or merging a batch */

    /* Too short for anyone to notice, and enough to keep up with any run of small frees. */
    EFFORT_PER_CALL = 800,
    /* Just over one step of the cheap clock on most kernels. */
    DEADLINE_MS = 5,
};

/* A call for a large block may take this much longer for each MiB, so that it keeps up too. */
enum { EFFORT_PER_MIB = 50 };

struct effort {
    size_t left;
    uint64_t deadline; /* in os_milliseconds */
};

#define UNLIMITED_EFFORT (&(struct effort){SIZE_MAX, UINT64_MAX})

/* For a call that has taken or freed a block of this size. */
static inline struct effort effort_after(size_t size)
{
    size_t extra = size / MIB * EFFORT_PER_MIB;
    return (struct effort){EFFORT_PER_CALL + extra, os_milliseconds() + DEADLINE_MS + extra / 1000};
}

static inline bool effort_is_left(const struct effort *effort)
{
    return effort->left != 0;
}

static inline void effort_spend(struct effort *effort, size_t cost)
{
    bool is_late = effort->deadline != UINT64_MAX && os_milliseconds() >= effort->deadline;
    effort->left = is_late ? 0 : excess_over(effort->left, cost);
}
