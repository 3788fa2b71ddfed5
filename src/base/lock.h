/*
 * A lock that spins briefly, then sleeps, and starves nobody. All zero bytes are an open lock.
 *
 * Lock order. A thread takes locks from the top down, and equals by rising index:
 *
 *     the dump, the writing of a profile
 *     region locks
 *     the trace
 *     lanes
 *     the queue of freed guarded blocks, the fault handlers, the departed blocks
 *     the strips
 *     the debug store, the list of threads seen
 *     start-up
 *     the list of thread caches
 *     the registry of mappings
 *     arenas and pools, of which only a freeze holds two
 *     depots
 *     the making of frames' records
 *     the store of control data
 *     the break
 *     shards of debug records
 *     output files
 */
#pragma once

#include "base/common.h"

struct lock {
    _Atomic uint32_t state;
    uint32_t reentries;
    const void *_Atomic owner;
};

void lock_acquire(struct lock *lock);
/* False, at once, if the lock is held, even by this thread, or reserved for a sleeper. */
bool lock_try(struct lock *lock);
bool lock_is_own(const struct lock *lock);
void lock_release(struct lock *lock);

/*
 * Lets this thread take locks that it already holds, for the two times when other people's code
 * runs above them: fork handlers, and a SIGABRT handler after a misuse report. At any other time,
 * taking a lock twice means that a signal handler interrupted the allocator, and aborts.
 */
void lock_allow_reentry(void);
void lock_forbid_reentry(void);
