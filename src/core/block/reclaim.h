/*
 * Gathers free memory from every place where it rests, and gives it back: at the end of slow calls,
 * or in a helper thread. No lock of the core may be held.
 */
#pragma once

#include "core/heap/publish.h"

/* Everything that this thread can reach, except `pad` bytes of the top. False if there was none. */
bool reclaim_all(size_t pad);

/* All that the settings, which have just changed, leave no room for. */
void reclaim_for_settings(void);
/* As much as fits a short pause, or keeps up with a block of this size that has come or gone. */
void reclaim_some(size_t size);

/* Slow paths end with this. */
static inline void reclaim_if_due(size_t size)
{
    if (UNLIKELY(LOAD(purge_is_requested))) {
        reclaim_some(size);
    }
}

/*
 * From now on slow paths leave the work to another thread, and call `wake` when there is some. They
 * hold no lock then. NULL gives the work back to them.
 */
void reclaim_delegate(void (*wake)(void));
/* A thread that never paused would keep the program's waiting at its arena's lock. */
enum { RECLAIM_BREATHER_MS = 1 };
/*
 * For that thread: does a part of what is due. Returns after how many milliseconds to call again,
 * or 0 if there is nothing to do until the next wake.
 */
unsigned reclaim_in_background(void);
