/*
 * A dump writes those of the statistics, the profile and the leak report that are on, while the
 * program runs. Owns the request for one, and a lock, above all others, that is held throughout.
 */
#pragma once

#include "base/options/options.h"

static inline bool dumps_are_wanted(void)
{
    return options.dump_signal != 0 || options.dump_every_ms != 0;
}

/* Async-signal-safe. Requests that come before a dump begins are all served by it. */
void dump_request(void);
/* For the helper. */
void dump_if_requested(void);

/* At exit: waits for a dump under way, writes one that is still owed, and allows no more. */
void dump_finish(void);
/* In the child of a fork. */
void dump_forget_parent(void);

/* The statistics alone. */
void dump_stats(void);
