/* Takes and gives chunks below the thread caches. */
#pragma once

#include "core/heap/heap.h"
#include "core/heap/lease.h"
#include "harness/harness.h"

/* Up to `count` chunks of this size, as one order gets them. */
static inline struct batch take_batch(struct arena *arena, size_t chunk_size, size_t count)
{
    struct order order = {class_of_request(chunk_size - HEADER_SIZE), count, ALIGNMENT, {0}};
    struct batch batch = heap_take(&arena, &order);
    REQUIRE(batch.count != 0);
    return batch;
}

/* Adds a lease by hand, since an order would rather go back to the main arena. */
static inline void lease_to(struct arena *arena, size_t size)
{
    lock_acquire(&arena->lock);
    REQUIRE(lease_take(arena, size, size, true));
    lock_release(&arena->lock);
}

static inline char *take_from(struct arena *arena, size_t chunk_size)
{
    struct batch batch = take_batch(arena, chunk_size, 1);
    return (char *)batch_pop(&batch, chunk_class(&batch.first->header), chunk_size - HEADER_SIZE);
}

static inline char *take(size_t chunk_size)
{
    return take_from(MAIN_ARENA, chunk_size);
}

static inline void give_as(char *address, bool lasting)
{
    struct chunk *chunk = (struct chunk *)address;
    heap_give(batch_of(chunk), chunk_class(chunk), lasting);
}

/* Past the depot, so that a loose chunk merges at once. */
static inline void give(char *address)
{
    give_as(address, true);
}
