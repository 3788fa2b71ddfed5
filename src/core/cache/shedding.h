/*
 * Notices a thread on a long run of frees that nobody wants. Such a thread sheds its cache, because
 * each chunk that it kept would pin a frame, and it may be about to park. Needs no lock.
 */
#pragma once

#include "core/cache/thread_cache.h"

static inline bool is_shedding(const struct thread_cache *cache)
{
    return cache->shedding.ends_at != 0;
}

/* Whether it has given many times in a row what nobody wanted, and taken nothing. */
bool is_in_burst(const struct thread_cache *cache);

/* Counts bytes that this thread took from the arenas. */
void shedding_note_taken(struct thread_cache *cache, size_t bytes);
/* Counts bytes that left in a flush, which are no sign of a burst. */
void shedding_note_flushed(struct thread_cache *cache, size_t bytes);
/* Counts bytes that it gave to the arenas. True if it is to empty its cache now. */
bool shedding_note_given(struct thread_cache *cache, size_t bytes, struct receipt receipt);

/*
 * While the thread sheds: sets the room of a list that has just left, with a chunk at `address`.
 * Chunks that are freed close together pin one frame between them, so they may gather. Scattered
 * ones may only while they are far from being the last of their runs, or of the thread.
 */
void shedding_follow(struct thread_cache *cache, size_t size_class, uintptr_t address,
                     struct receipt receipt);
