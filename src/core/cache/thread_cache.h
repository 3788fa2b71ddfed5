/*
 * A thread's own lists of freed chunks, one for each class. Only that thread touches them, so they
 * need no lock.
 *
 * Behind each list is a spare. A full list can become the spare, and an empty one takes it back, so
 * a thread whose use hovers at either edge does not trade with the arena at every turn.
 */
#pragma once

#include "base/list.h"
#include "core/cache/owner.h"
#include "core/heap/heap.h"

struct shelf {
    struct cached_chunk *spare;
    uint16_t spare_count;
    uint16_t capacity;  /* how many frees the list takes, from empty */
    uint16_t limit;     /* its length plus its room: the capacity, or more after a refill */
    uint8_t directions; /* in which it has traded: see capacity.h */
    uint32_t last_slot; /* see shedding_follow */
};

/* See shedding.h. */
struct shedding {
    ptrdiff_t balance; /* bytes taken from the arenas, less those given */
    size_t surplus;    /* by how much frees have lately outweighed what was wanted */
    size_t gives_in_a_row;
    size_t ends_at; /* the surplus at which it ends, or 0 if the thread is not shedding */
    size_t held_when_emptied;
    bool has_shed;    /* since the surplus was last 0 */
    unsigned regrets; /* how often in that era it has shed, only to allocate again */
    unsigned era_of_regrets;
};

struct thread_cache {
    /* All that the fast paths touch. */
    struct cached_chunk *first[CLASS_COUNT];
    uint32_t room[CLASS_COUNT];

    struct shelf shelves[CLASS_COUNT];
    struct arena *arena;

    /* See capacity.h. */
    size_t reserved;
    size_t trades;
    size_t refusals;

    struct shedding shedding;

    /* See threads.h. */
    struct list_node node;
    struct owner owner;
    unsigned first_arena;

    unsigned flush_requests_seen;
};

/* Never NULL: a thread without a cache points at one that is empty and has no room. */
extern HIDDEN THREAD_LOCAL struct thread_cache *this_cache;

/* The fast path of malloc. NULL if the list is empty, or damaged, which the slow path reports. */
static ALWAYS_INLINE void *cache_pop(struct thread_cache *cache, size_t size_class, size_t request)
{
    struct cached_chunk *chunk = cache->first[size_class];
    if (UNLIKELY(chunk == NULL)) {
        return NULL;
    }
    uint64_t key = chunk_key(&chunk->header, size_class);
    if (UNLIKELY(LOAD(chunk->header.tag) != tag_for(key, CHUNK_CACHED) ||
                 !cached_link_is_sound(chunk, key))) {
        return NULL;
    }
    struct cached_chunk *next = cached_unmask(chunk, key);
    cache->first[size_class] = next;
    cache->room[size_class]++;
    __builtin_prefetch(next, 1);
    chunk_hand_out(&chunk->header, key, request);
    void *block = chunk_block(&chunk->header);
    if (block == NULL) {
        __builtin_unreachable(); /* lets the caller's test for NULL fold away */
    }
    return block;
}

/* The fast path of free. False, with nothing changed, unless the chunk is in use and fits. */
static ALWAYS_INLINE bool cache_push(struct thread_cache *cache, struct chunk *chunk)
{
    size_t size_class = chunk_class(chunk);
    uint64_t key = chunk_key(chunk, size_class);
    if (UNLIKELY(LOAD(chunk->tag) != tag_for(key, CHUNK_IN_USE) || cache->room[size_class] == 0)) {
        return false;
    }
    cache->first[size_class] = cached_link_with_key(chunk, key, cache->first[size_class]);
    cache->room[size_class]--;
    return true;
}

/* The slow path of malloc, for one chunk. Its block is aligned as the order says. NULL on failure.
 */
struct chunk *cache_take(struct thread_cache *cache, struct order *order, size_t request);
/* The slow path of free, for a live chunk. */
void cache_give(struct thread_cache *cache, struct chunk *chunk);

/* Returns every cached chunk to its arena. See heap_give. */
void cache_flush(struct thread_cache *cache, bool lasting);
/* Asks every thread to flush on its next slow path. */
void cache_request_flush(void);

static inline struct batch cache_list(const struct thread_cache *cache, size_t size_class)
{
    size_t count = cache->shelves[size_class].limit - cache->room[size_class];
    return (struct batch){cache->first[size_class], count};
}

static inline void cache_set_list(struct thread_cache *cache, size_t size_class, struct batch list)
{
    struct shelf *shelf = &cache->shelves[size_class];
    shelf->limit = (uint16_t)max_size(shelf->capacity, list.count);
    cache->first[size_class] = list.first;
    cache->room[size_class] = (uint32_t)(shelf->limit - list.count);
}

static inline struct batch cache_spare(const struct thread_cache *cache, size_t size_class)
{
    const struct shelf *shelf = &cache->shelves[size_class];
    return (struct batch){shelf->spare, shelf->spare_count};
}
