/*
 * A thread's own lists of freed chunks, one for each class. Only that thread touches them, so they
 * need no lock.
 *
 * Behind each list is a backup. A full list can become the backup, and an empty one takes it back,
 * so a thread whose use hovers at either edge does not trade with the arena at every turn.
 */
#pragma once

#include "base/list.h"
#include "core/cache/large_cache.h"
#include "core/cache/owner.h"
#include "core/heap/heap.h"

/* What the slow paths know of a list. */
struct cache_list {
    struct cached_chunk *backup;
    uint16_t backup_count;
    uint16_t capacity;  /* how many frees the list takes, from empty */
    uint16_t limit;     /* its length plus its vacancies: the capacity, or more after a refill */
    uint8_t directions; /* in which it has traded */
};

#define NO_BURST SIZE_MAX

struct thread_cache {
    /* All that the fast paths touch. */
    struct cached_chunk *first[CLASS_COUNT];
    uint32_t vacancies[CLASS_COUNT];

    struct cache_list lists[CLASS_COUNT];
    struct large_cache large;
    struct arena *arena;
    struct arena *pool;

    struct room room;
    size_t burst_length; /* see room_burst_length; or NO_BURST */
    unsigned flush_requests_seen;

    /* See threads.h. */
    struct list_node node;
    struct owner owner;
    unsigned first_pair;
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
    cache->vacancies[size_class]++;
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
    if (UNLIKELY(LOAD(chunk->tag) != tag_for(key, CHUNK_IN_USE) ||
                 cache->vacancies[size_class] == 0)) {
        return false;
    }
    cache->first[size_class] = cached_link_with_key(chunk, key, cache->first[size_class]);
    cache->vacancies[size_class]--;
    return true;
}

/* The slow path of malloc, for one chunk. Its block is aligned as the order says. NULL on failure.
 */
struct chunk *cache_take(struct thread_cache *cache, struct order *order, size_t request);
/* The slow path of free, for a live chunk. */
void cache_give(struct thread_cache *cache, struct chunk *chunk);

/* What any slow path does first: looks at the clock, and flushes the cache if that is due. */
void cache_do_chores(struct thread_cache *cache);

/* Passes every cached chunk on, with heap_give or heap_release. */
void cache_flush(struct thread_cache *cache, void (*give)(struct batch batch, size_t size_class));
/* For a cache that is empty, or abandoned. */
void cache_give_up_room(struct thread_cache *cache);
/* Asks every thread to flush on its next slow path. */
void cache_request_flush(void);

static inline struct batch cache_list(const struct thread_cache *cache, size_t size_class)
{
    size_t count = cache->lists[size_class].limit - cache->vacancies[size_class];
    return (struct batch){cache->first[size_class], count};
}

static inline struct batch cache_backup(const struct thread_cache *cache, size_t size_class)
{
    const struct cache_list *list = &cache->lists[size_class];
    return (struct batch){list->backup, list->backup_count};
}
