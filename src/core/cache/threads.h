/*
 * Gives each thread a cache and an arena, and takes them back when it ends. Owns the list of caches
 * and its lock.
 */
#pragma once

#include "core/cache/thread_cache.h"
#include "core/large/totals.h"

/* The function is called last in each thread that ends with a cache, with no lock held. */
void threads_init(void (*after_thread)(void));

/* This thread's cache, or NULL if it has none. */
struct thread_cache *threads_existing_cache(void);
/* The same, made if need be. NULL in a thread that is ending, and when memory has run out. */
struct thread_cache *threads_own_cache(void);

/* Empties the caches of threads that ended without the exit hook: looks at a few, or at all. */
void threads_retire_some_dead(void);
void threads_retire_all_dead(void);

/* The totals of the large blocks that the program holds, so without those in caches. */
struct large_totals threads_live_large_totals(void);

void threads_lock(void);
void threads_unlock(void);

/* In the child of a fork, where this thread has a new id: makes it its cache's owner again. */
void threads_reclaim_own(void);
/* In the child of a fork, while frozen: forgets the threads that did not come along. */
void threads_forget_others(void);
