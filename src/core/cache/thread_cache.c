#include "core/cache/thread_cache.h"

#include "base/libc.h"
#include "core/heap/publish.h"
#include "core/heap/release.h"

#include <string.h>

/* In which directions a list has traded. */
enum { REFILLED = 1, FLUSHED = 2 };

static _Atomic unsigned flush_requests;

static struct batch swap_backup(struct thread_cache *cache, size_t size_class, struct batch batch)
{
    struct batch old = cache_backup(cache, size_class);
    cache->lists[size_class].backup = batch.first;
    cache->lists[size_class].backup_count = (uint16_t)batch.count;
    return old;
}

static void set_list(struct thread_cache *cache, size_t size_class, struct batch batch)
{
    struct cache_list *list = &cache->lists[size_class];
    list->limit = (uint16_t)max_size(list->capacity, batch.count);
    cache->first[size_class] = batch.first;
    cache->vacancies[size_class] = (uint32_t)(list->limit - batch.count);
}

static struct batch take_list(struct thread_cache *cache, size_t size_class)
{
    struct batch batch = cache_list(cache, size_class);
    set_list(cache, size_class, (struct batch){0});
    return batch;
}

static void set_capacity(struct thread_cache *cache, size_t size_class, size_t capacity)
{
    struct batch batch = cache_list(cache, size_class);
    cache->lists[size_class].capacity = (uint16_t)capacity;
    set_list(cache, size_class, batch);
}

void cache_flush(struct thread_cache *cache, void (*give)(struct batch batch, size_t size_class))
{
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        if (cache->lists[size_class].limit != 0) {
            struct batch backup = swap_backup(cache, size_class, (struct batch){0});
            struct batch batch = take_list(cache, size_class);
            give(backup, size_class);
            give(batch, size_class);
            cache->room.held -= (ptrdiff_t)((backup.count + batch.count) * class_size(size_class));
        }
    }
    large_cache_flush(&cache->large);
}

void cache_give_up_room(struct thread_cache *cache)
{
    room_give_up(&cache->room);
    memset(cache->first, 0, sizeof cache->first);
    memset(cache->vacancies, 0, sizeof cache->vacancies);
    memset(cache->lists, 0, sizeof cache->lists);
    cache->large.room = 0;
    cache->burst_length = NO_BURST;
}

void cache_request_flush(void)
{
    atomic_fetch_add(&flush_requests, 1);
}

void cache_do_chores(struct thread_cache *cache)
{
    purge_request_if_tick_is_due();
    if (UNLIKELY(cache->flush_requests_seen != LOAD(flush_requests))) {
        cache->flush_requests_seen = LOAD(flush_requests);
        cache_flush(cache, heap_release);
    }
    if (UNLIKELY(room_is_outdated(&cache->room))) {
        cache_flush(cache, heap_give);
        cache_give_up_room(cache);
    }
}

/* At its full length, a list takes all that a run has at once. */
static bool takes_whole_runs(size_t size_class, size_t capacity)
{
    return class_has_runs(size_class) && capacity == room_two_way_length(class_size(size_class));
}

/* What a list and its backup can hold. */
static size_t bytes_for(size_t size_class, size_t capacity)
{
    size_t list = capacity * class_size(size_class);
    return list + (takes_whole_runs(size_class, capacity) ? SLOT_SIZE : list);
}

/* A list that was found empty or full grows by half, if the thread has the room. */
static void grow_list(struct thread_cache *cache, size_t size_class, unsigned direction)
{
    struct cache_list *list = &cache->lists[size_class];
    list->directions |= (uint8_t)direction;
    bool is_two_way = list->directions == (REFILLED | FLUSHED) || libc_is_single_threaded();
    size_t most = (is_two_way ? room_two_way_length : room_one_way_length)(class_size(size_class));
    size_t wanted = clamp_size(most, list->capacity, list->capacity + list->capacity / 2U + 1);
    if (room_grow(&cache->room,
                  bytes_for(size_class, wanted) - bytes_for(size_class, list->capacity))) {
        set_capacity(cache, size_class, wanted);
    }
}

/* The lists of a burst have reserved no room, so they start afresh too. */
static void set_burst_length(struct thread_cache *cache, size_t length)
{
    if (length != cache->burst_length) {
        cache_flush(cache, heap_release);
        cache_give_up_room(cache);
        cache->burst_length = length;
    }
}

static struct batch refill(struct thread_cache *cache, struct order *order)
{
    struct arena *main_arena = MAIN_ARENA;
    if (heap_take(cache != NULL ? &cache->arena : &main_arena, order) && cache != NULL) {
        room_note_refill(&cache->room, order->batch.count * order->fit.size, &cache->arena->demand);
    }
    return order->batch;
}

static struct chunk *take_cached(struct thread_cache *cache, struct order *order, size_t request)
{
    size_t size_class = order->size_class;
    if (cache->first[size_class] == NULL) {
        cache_do_chores(cache);
        set_burst_length(cache, NO_BURST);
        grow_list(cache, size_class, REFILLED);
    }
    struct batch batch = cache_list(cache, size_class);
    if (batch.count == 0) {
        batch = swap_backup(cache, size_class, batch);
    }
    if (batch.count == 0) {
        size_t capacity = cache->lists[size_class].capacity;
        order->count = takes_whole_runs(size_class, capacity) ? SIZE_MAX : capacity + 1;
        batch = refill(cache, order);
    }
    struct chunk *chunk = batch.count == 0 ? NULL : batch_pop(&batch, size_class, request);
    set_list(cache, size_class, batch);
    return chunk;
}

struct chunk *cache_take(struct thread_cache *cache, struct order *order, size_t request)
{
    if (cache != NULL && order_is_ordinary(order)) {
        return take_cached(cache, order, request);
    }
    struct batch batch = refill(cache, order);
    return batch.count == 0 ? NULL : batch_pop(&batch, order->size_class, request);
}

/* In a burst, chunks pass the depot by, and as many leave it. */
static void hand_on(struct thread_cache *cache, struct batch batch, size_t size_class)
{
    struct arena *arena = arena_of(&batch.first->header);
    room_note_given(&cache->room, batch.count * class_size(size_class), &arena->demand);
    bool was_in_burst = cache->burst_length != NO_BURST && cache->room.given != 0;
    if (was_in_burst || room_is_in_burst(&cache->room)) {
        heap_release(batch, size_class);
        heap_drain_depot(arena, batch.count);
        set_burst_length(cache, room_burst_length(&cache->room));
    } else {
        heap_give(batch, size_class);
        set_burst_length(cache, NO_BURST);
    }
}

/* A full list leaves with the chunk. */
static void give_in_burst(struct thread_cache *cache, struct chunk *chunk, size_t size_class)
{
    struct batch batch = take_list(cache, size_class);
    hand_on(cache, (struct batch){cached_link(chunk, size_class, batch.first), batch.count + 1},
            size_class);
    if (cache->burst_length != NO_BURST && class_has_runs(size_class)) {
        set_capacity(cache, size_class,
                     min_size(cache->burst_length, room_one_way_length(class_size(size_class))));
    }
}

/* A full list becomes the backup. If there is one, the list leaves instead: it is the warmer. */
static void give_and_make_room(struct thread_cache *cache, struct chunk *chunk, size_t size_class)
{
    struct batch leaving = take_list(cache, size_class);
    if (cache_backup(cache, size_class).count == 0) {
        leaving = swap_backup(cache, size_class, leaving);
    }
    if (leaving.count != 0) {
        hand_on(cache, leaving, size_class);
    }
    cache_do_chores(cache);
    if (cache->burst_length == NO_BURST) {
        grow_list(cache, size_class, FLUSHED);
    }
    if (!cache_push(cache, chunk)) {
        hand_on(cache, batch_of(chunk), size_class);
    }
}

void cache_give(struct thread_cache *cache, struct chunk *chunk)
{
    size_t size_class = chunk_class(chunk);
    chunk_set_state(chunk, size_class, CHUNK_IN_USE); /* it may have been watched */
    if (cache == NULL) {
        heap_release(batch_of(chunk), size_class);
    } else if (cache->vacancies[size_class] != 0) {
        cache_push(cache, chunk);
    } else if (cache->burst_length != NO_BURST) {
        give_in_burst(cache, chunk, size_class);
    } else {
        give_and_make_room(cache, chunk, size_class);
    }
}
