/* Takes and gives chunks below the thread caches. */
#pragma once

#include "core/heap/heap.h"
#include "core/heap/release.h"
#include "harness/harness.h"

/* Up to `count` chunks of this size, as one order gets them. */
static inline struct batch take_batch(struct arena *arena, size_t chunk_size, size_t count)
{
    struct order order = order_for_class(class_of_request(chunk_size - HEADER_SIZE), ALIGNMENT);
    order.count = count;
    REQUIRE(heap_take(&arena, &order));
    return order.batch;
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

/* Past the depot, so that a loose chunk merges at once. */
static inline void give(char *address)
{
    struct chunk *chunk = (struct chunk *)address;
    heap_release(batch_of(chunk), chunk_class(chunk));
}
