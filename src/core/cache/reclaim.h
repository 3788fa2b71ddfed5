/*
 * Gathers free memory from every place where it rests, and gives it back. Owns the lock that lets
 * one thread at a time do all of that. No lock below that one may be held.
 */
#pragma once

#include "core/pages/budget.h"

/* Everything that this thread can reach, except `pad` bytes of the top. False if there was none. */
bool reclaim_all(size_t pad);

/* All that is over the budget. */
void reclaim_excess(void);
/* As much as fits a short pause, or keeps up with `freed` bytes. */
void reclaim_some(size_t freed);

/* Slow paths end with this. */
static inline void reclaim_if_due(size_t freed)
{
    if (UNLIKELY(budget_has_work())) {
        reclaim_some(freed);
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

/* Until the thaw, no other thread is at this work. */
void reclaim_freeze(void);
void reclaim_thaw(void);
/* In the child of a fork, while frozen. */
void reclaim_forget_other_threads(void);
