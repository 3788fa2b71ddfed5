/*
 * How much free memory stays, and what goes first. Needs no lock. Free memory that is resident is
 * dirty, and all arenas and pools share one limit for it:
 *
 *     limit = a floor + an eighth of the memory in use + earnings
 *
 * Memory that was purged and is faulted in again earns its size. Purging costs a good half, and may
 * leave a debt. So a burst that comes twice goes back twice, and one that keeps coming stays. Near
 * the high-water mark the limit is lower, so that dirty memory adds little to the peak.
 */
#pragma once

#include "base/common.h"

/* What has changed since the last note, in bytes. */
struct usage {
    ptrdiff_t in_use; /* blocks, and chunks in thread caches and depots */
    ptrdiff_t mapped; /* blocks with mappings, which are often sparse */
    ptrdiff_t dirty;
    size_t faulted; /* clean pages that were put to use */
    size_t purged;  /* dirty pages that went back to the system */
};

/* Returns whether there is now memory to purge, or a tick to wait for where there was none. */
bool retention_note(struct usage change);
/* An arena need not tell of a smaller change. */
size_t retention_note_step(void);

size_t retention_in_use(void);
size_t retention_dirty(void);
size_t retention_limit(void);

/* Whether whole frames should be purged now, and any part of one that has lain for a tick. */
bool retention_is_exceeded(void);
/*
 * Whether frames that are dirty by so many eighths should be purged without that wait. A part costs
 * some 35 times as much as a whole frame, counting the faults that follow.
 */
bool retention_wants_parts(unsigned eighths);
/* The same for the thin runs of an arena, which have to dissolve for that. */
bool retention_wants_thin_runs(size_t thin_bytes, size_t free_in_runs, size_t in_use);
/* Whether a frame that last changed in this tick has lain long enough. */
bool retention_has_waited_for(unsigned tick);
/* Whether more is dirty than will be once the earnings have decayed. */
bool retention_has_surplus(void);

/* The most that a depot holds, for an arena with this much in use. */
size_t retention_depot_size(size_t in_use);
/* How large the top may be, dirty or not. SIZE_MAX unless the program has set a size. */
size_t retention_top_size(void);
/* Whether a freed large block of this size may be kept at all. */
bool retention_admits(size_t size);

void retention_decay(unsigned ticks);
/* Starts afresh, after a trim or a change of the settings. */
void retention_reset(void);
