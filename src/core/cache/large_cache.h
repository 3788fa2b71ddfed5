/*
 * A thread's own few large chunks, so that a buffer which it frees and takes again needs no lock.
 * A size is cached once it has been freed twice, so blocks of ever new sizes go straight back to
 * their pool, and merge.
 */
#pragma once

#include "core/large/large_chunk.h"
#include "core/policy/cache_room.h"

/* A loop seldom has more buffers than this. */
enum { LARGE_SLOTS = 8 };

struct large_cache {
    struct {
        size_t size;
        struct large_chunk *chunk; /* or NULL, to remember only the size */
    } slots[LARGE_SLOTS];
    unsigned oldest;
    size_t room; /* in bytes */
    /* Other threads read these two, for the statistics. */
    _Atomic size_t count;
    _Atomic size_t bytes;
};

/* A block for the request, or NULL. */
void *large_cache_take(struct large_cache *cache, const struct request *request);
/* False if the claimed chunk is still the caller's. */
bool large_cache_keep(struct large_cache *cache, struct room *room, struct large_chunk *chunk);
void large_cache_flush(struct large_cache *cache);
/* In the child of a fork, for a thread that did not come along. Its chunks are lost. */
void large_cache_forget(struct large_cache *cache);
