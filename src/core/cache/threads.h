/*
 * Gives each thread a cache and an arena, and takes them back when it ends. Owns the list of caches
 * and its lock.
 */
#pragma once

#include "core/cache/thread_cache.h"

void threads_init(void);

/* This thread's cache, or NULL if it has none. */
struct thread_cache *threads_existing_cache(void);
/* The same, made if need be. NULL in a thread that is ending, and when memory has run out. */
struct thread_cache *threads_own_cache(void);

/* Empties the caches of threads that ended without a farewell: looks at a few, or at all. */
void threads_retire_some_dead(void);
void threads_retire_all_dead(void);

/*
 * Takes every lock from the right to reclaim down, for a fork or a walk. Other threads go on using
 * their own caches, so chunks still flip between in use and cached, but none changes its size.
 */
void heap_freeze(void);
void heap_thaw(void);

/* In the child of a fork, where this thread has a new id: makes it its cache's owner again. */
void threads_reclaim_own(void);
/* In the child of a fork, while frozen: forgets the threads that did not come along. */
void threads_forget_others(void);
