#include "core/cache/thread_cache.h"

#include "core/cache/capacity.h"
#include "core/cache/shedding.h"

static _Atomic unsigned flush_requests;

static struct batch swap_spare(struct thread_cache *cache, size_t size_class, struct batch batch)
{
    struct batch old = cache_spare(cache, size_class);
    cache->shelves[size_class].spare = batch.first;
    cache->shelves[size_class].spare_count = (uint16_t)batch.count;
    return old;
}

static struct batch take_list(struct thread_cache *cache, size_t size_class)
{
    struct batch list = cache_list(cache, size_class);
    cache_set_list(cache, size_class, (struct batch){0});
    return list;
}

void cache_flush(struct thread_cache *cache, bool lasting)
{
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        if (cache->shelves[size_class].limit != 0) {
            struct batch spare = swap_spare(cache, size_class, (struct batch){0});
            struct batch list = take_list(cache, size_class);
            heap_give(spare, size_class, lasting);
            heap_give(list, size_class, lasting);
            shedding_note_flushed(cache, (spare.count + list.count) * class_size(size_class));
        }
    }
}

void cache_request_flush(void)
{
    atomic_fetch_add(&flush_requests, 1);
}

/* The chores of a thread that has found a list empty or full. */
static void prepare_trade(struct thread_cache *cache, size_t size_class, enum direction direction)
{
    budget_watch_clock();
    if (UNLIKELY(cache->flush_requests_seen != LOAD(flush_requests))) {
        cache->flush_requests_seen = LOAD(flush_requests);
        cache_flush(cache, true);
    }
    if (UNLIKELY(capacity_needs_sharing_out(cache))) {
        cache_flush(cache, false);
        capacity_halve(cache);
    }
    if (!is_shedding(cache)) {
        capacity_grow(cache, size_class, direction);
    }
}

static struct batch fetch(struct thread_cache *cache, struct order *order, size_t most)
{
    struct arena *arena = cache != NULL ? cache->arena : MAIN_ARENA;
    order->count = most;
    struct batch batch = heap_take(&arena, order);
    if (cache != NULL) {
        cache->arena = arena;
        shedding_note_taken(cache, batch.count * class_size(order->size_class));
    }
    return batch;
}

static struct chunk *take_cached(struct thread_cache *cache, struct order *order, size_t request)
{
    size_t size_class = order->size_class;
    if (cache->first[size_class] == NULL) {
        prepare_trade(cache, size_class, TRADE_IN);
    }
    struct batch batch = cache_list(cache, size_class);
    if (batch.count == 0) {
        batch = swap_spare(cache, size_class, batch);
    }
    if (batch.count == 0) {
        batch = fetch(cache, order, capacity_for_refill(cache, size_class));
    }
    struct chunk *chunk = batch.count == 0 ? NULL : batch_pop(&batch, size_class, request);
    cache_set_list(cache, size_class, batch);
    return chunk;
}

struct chunk *cache_take(struct thread_cache *cache, struct order *order, size_t request)
{
    if (cache != NULL && order_is_ordinary(order)) {
        return take_cached(cache, order, request);
    }
    struct batch batch = fetch(cache, order, 1);
    return batch.count == 0 ? NULL : batch_pop(&batch, order->size_class, request);
}

static struct receipt hand_on(struct thread_cache *cache, struct batch batch, size_t size_class)
{
    /* A single chunk saves nobody much in a depot, and might merge. */
    bool lasting = is_shedding(cache) || batch.count == 1;
    struct receipt receipt = heap_give(batch, size_class, lasting);
    if (shedding_note_given(cache, batch.count * class_size(size_class), receipt)) {
        cache_flush(cache, true);
        capacity_give_up(cache);
    }
    return receipt;
}

/* A full list becomes the spare. If there is one, the list leaves instead: it is the warmer. */
static void make_room(struct thread_cache *cache, size_t size_class)
{
    struct batch leaving = take_list(cache, size_class);
    if (cache_spare(cache, size_class).count == 0) {
        leaving = swap_spare(cache, size_class, leaving);
    }
    if (leaving.count != 0) {
        hand_on(cache, leaving, size_class);
    }
    prepare_trade(cache, size_class, TRADE_OUT);
}

/* While the thread sheds, a full list leaves with the chunk, and as many leave the depot. */
static void shed(struct thread_cache *cache, struct chunk *chunk, size_t size_class)
{
    struct batch list = take_list(cache, size_class);
    list = (struct batch){cached_link(chunk, size_class, list.first), list.count + 1};
    heap_drain_depot(arena_of(chunk), list.count);
    struct receipt receipt = hand_on(cache, list, size_class);
    shedding_follow(cache, size_class, (uintptr_t)chunk, receipt);
}

void cache_give(struct thread_cache *cache, struct chunk *chunk)
{
    size_t size_class = chunk_class(chunk);
    chunk_set_state(chunk, size_class, CHUNK_IN_USE); /* it may have been watched */
    if (cache == NULL) {
        heap_give(batch_of(chunk), size_class, false);
    } else if (cache->room[size_class] != 0) {
        cache_push(cache, chunk);
    } else if (is_shedding(cache)) {
        shed(cache, chunk, size_class);
    } else {
        make_room(cache, size_class);
        if (!cache_push(cache, chunk)) {
            hand_on(cache, batch_of(chunk), size_class);
        }
    }
}
