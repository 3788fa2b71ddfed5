#include "cache/thread_cache.h"

#include "cache/capacity.h"
#include "cache/depot.h"
#include "cache/reclaim.h"

/* How much a miss carves at once: enough to spread the lock's cost, and to keep blocks together. */
#define RUN_SIZE (8 * KIB)

static _Atomic unsigned flush_requests;

static void set_list(struct thread_cache *cache, size_t size_class, struct batch batch)
{
    cache->first[size_class] = batch.first;
    cache->room[size_class] = (uint32_t)(cache->shelves[size_class].capacity - batch.count);
}

static struct batch swap_spare(struct thread_cache *cache, size_t size_class, struct batch batch)
{
    struct batch old = cache_spare(cache, size_class);
    cache->shelves[size_class].spare = batch.first;
    cache->shelves[size_class].spare_count = (uint16_t)batch.count;
    return old;
}

typedef void batch_taker(struct batch batch, size_t size_class);

static void empty_into(struct thread_cache *cache, batch_taker *take)
{
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        if (cache->shelves[size_class].capacity != 0) {
            struct batch list = cache_list(cache, size_class);
            set_list(cache, size_class, (struct batch){0});
            take(list, size_class);
            take(swap_spare(cache, size_class, (struct batch){0}), size_class);
        }
    }
}

static void offer_to_depot(struct batch batch, size_t size_class)
{
    if (batch.count != 0 && !depot_give(batch, size_class)) {
        heap_release(batch, size_class);
    }
}

void cache_flush(struct thread_cache *cache)
{
    empty_into(cache, heap_release);
}

void cache_hand_back(struct thread_cache *cache)
{
    empty_into(cache, offer_to_depot);
}

void cache_request_flush(void)
{
    atomic_fetch_add(&flush_requests, 1);
}

/* The chores of a thread that has found a list empty or full. */
static void prepare_trade(struct thread_cache *cache, size_t size_class, enum direction direction)
{
    reclaim_if_decayed();
    if (UNLIKELY(cache->flush_requests_seen != LOAD(flush_requests))) {
        cache->flush_requests_seen = LOAD(flush_requests);
        cache_flush(cache);
    }
    if (UNLIKELY(capacity_needs_sharing_out(cache))) {
        cache_flush(cache);
        capacity_halve(cache);
    }
    capacity_grow(cache, size_class, direction);
}

static struct batch carve_run(struct arena *arena, struct order *order)
{
    order->reach = REACH_FREE_MEMORY;
    struct batch batch = heap_take(arena, order);
    if (batch.count == 0) {
        /* What rests in the depot may merge into what is needed. */
        depot_drain(arena->index);
        order->reach = REACH_SYSTEM;
        batch = heap_take(arena, order);
    }
    return batch;
}

/* One chunk for now, and as many more as an empty list has room for. */
static struct batch fetch(struct thread_cache *cache, struct order *order)
{
    size_t size_class = order->size_class;
    size_t size = class_size(size_class);
    size_t most = cache->shelves[size_class].capacity + 1U;
    struct batch batch = depot_take(cache->arena->index, size_class, most);
    if (batch.count == 0) {
        order->count = clamp_size(RUN_SIZE / size, 1, most);
        batch = carve_run(cache->arena, order);
    }
    capacity_note_demand(cache, batch.count * size);
    return batch;
}

static struct chunk *take_uncached(struct arena *arena, struct order *order, size_t request)
{
    order->count = 1;
    struct batch batch = carve_run(arena, order);
    return batch.count == 0 ? NULL : batch_pop(&batch, order->size_class, request);
}

struct chunk *cache_take(struct thread_cache *cache, struct order *order, size_t request)
{
    size_t size_class = order->size_class;
    if (cache == NULL || order->alignment != class_alignment(size_class)) {
        return take_uncached(cache != NULL ? cache->arena : MAIN_ARENA, order, request);
    }
    if (cache->first[size_class] == NULL) {
        prepare_trade(cache, size_class, TRADE_IN);
    }
    struct batch batch = cache_list(cache, size_class);
    if (batch.count == 0) {
        batch = swap_spare(cache, size_class, batch);
    }
    if (batch.count == 0) {
        batch = fetch(cache, order);
    }
    struct chunk *chunk = batch.count == 0 ? NULL : batch_pop(&batch, size_class, request);
    set_list(cache, size_class, batch);
    return chunk;
}

static void hand_on(struct thread_cache *cache, struct batch batch, size_t size_class)
{
    size_t bytes = batch.count * class_size(size_class);
    if (depot_give(batch, size_class)) {
        capacity_note_demand(cache, bytes);
        return;
    }
    bool starts_shedding = capacity_note_surplus(cache, bytes);
    if (capacity_is_shedding(cache)) {
        /* A short overflow is the ebb and flow of a busy program. This is a burst being freed. */
        depot_close_for(batch);
    }
    heap_release(batch, size_class);
    if (starts_shedding) {
        cache_flush(cache);
        capacity_shed(cache);
    }
}

/* Empties a full list into the spare, whose old contents leave the thread. */
static void make_room(struct thread_cache *cache, size_t size_class)
{
    struct batch leaving = cache_list(cache, size_class);
    set_list(cache, size_class, (struct batch){0});
    if (!capacity_is_shedding(cache)) {
        leaving = swap_spare(cache, size_class, leaving);
    }
    if (leaving.count != 0) {
        hand_on(cache, leaving, size_class);
    }
}

void cache_give(struct thread_cache *cache, struct chunk *chunk)
{
    size_t size_class = chunk_class(chunk);
    chunk_set_state(chunk, size_class, CHUNK_IN_USE); /* it may have been watched */
    if (cache != NULL && cache->room[size_class] == 0) {
        make_room(cache, size_class);
        prepare_trade(cache, size_class, TRADE_OUT);
    }
    if (cache == NULL || !cache_push(cache, chunk)) {
        heap_release(batch_of(chunk), size_class);
    }
}
