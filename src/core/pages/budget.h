/*
 * Decides how much free memory may stay resident: one budget for the arenas' idle pages and the
 * spare mappings together. Owns its own lock. docs/memory.md tells the rules in words.
 *
 *     budget = a floor + an eighth of the memory in use + what has been earned
 *
 * Memory is earned by being returned and then faulted in again. The first such repeat earns
 * little, because a program that has two phases and then idles would keep its peak.
 */
#pragma once

#include "base/common.h"

/* A heap in use always has this share of holes that are about to be filled. */
enum { IN_USE_SHARE = 8 };

/* What has happened since the last note, in bytes. */
struct usage {
    ptrdiff_t in_use;  /* blocks of the arenas, and chunks in thread caches */
    ptrdiff_t mapped;  /* live mappings */
    ptrdiff_t idle;    /* idle pages of the arenas */
    ptrdiff_t in_runs; /* free chunks on the lists of runs */
    ptrdiff_t spare;   /* spare mappings */
    size_t faulted;    /* fresh or returned memory that was put to use */
    size_t returned;   /* memory that went back to the system */
};

/* The kinds of kept memory, by what it costs to return them and to fault them in again. */
enum keeping {
    KEPT_FRAMES, /* whole frames, which are cheap */
    KEPT_SPARES,
    KEPT_PARTS, /* parts of frames, which are dear: once they have been missed, they stay */
    KEPT_RUNS,  /* the same, with what would be free pages if the runs were dissolved */
    KEPT_STALE, /* pages that have stayed free for a whole tick */
};

void budget_note(struct usage change);

/* How many bytes of this kind should go back now. Takes no lock. */
size_t budget_excess(enum keeping kind);
/* Whether more is kept than would be if the program left it alone for a few ticks. */
bool budget_has_surplus(void);
/* Whether the program has set a size, so that what is over the budget goes back without delay. */
bool budget_is_fixed(void);
/* Whether that size holds whatever the cost, as a trim threshold does not. */
bool budget_is_strict(void);
/* The budget if it is fixed, and otherwise SIZE_MAX. */
size_t budget_ceiling(void);
/* Whether a freed mapping of this size is worth keeping. */
bool budget_admits_spare(size_t size);

size_t budget_in_use(void);
/* Whether memory that has been free since so much was in use is likely to stay so. */
bool budget_has_settled(size_t in_use_then);
/* Tells how many threads have a cache. */
void budget_note_threads(size_t count);

/* Slow paths ask whether there is memory to return. */
bool budget_has_work(void);
void budget_ask_for_work(void);
/* Asks for work if a tick, of one second, is over. Reads the clock. */
void budget_watch_clock(void);
/* In milliseconds, or 0 while the heap is too small for time to matter. */
unsigned budget_time_to_tick(void);
void budget_take_request(void);
/* How many ticks have ended since the last call. One thread at a time may ask. */
unsigned budget_take_ticks(void);

/* Changes with each tick and each budget_forget, so that others can let their evidence lapse. */
unsigned budget_era(void);
/* Drops all that was earned, and the evidence for it. */
void budget_forget(void);

void budget_lock(void);
void budget_unlock(void);
