/*
 * Depots, where threads trade whole batches without walking, merging or carving them. Each arena
 * has one, with a lock of its own; a pool has none. A batch goes to the depot of the arena that its
 * first chunk came from, so what one thread frees finds its way back to the thread that allocates
 * it.
 *
 * A depot holds a fixed share of its arena at most. It is drained into the arenas before the heap
 * grows, while a burst is being freed, and at every tick.
 */
#pragma once

#include "core/heap/arena.h"

/* The first chunk of a batch in a depot. The `request` of its header holds the batch's length. */
struct depot_batch {
    struct cached_chunk chunk;
    uintptr_t next_batch; /* masked like the link */
};

_Static_assert(sizeof(struct depot_batch) <= MIN_CHUNK_SIZE, "every chunk can head a batch");

/* A batch of at most `most` chunks. It is empty if the depot has none of the class. */
struct batch depot_take(const struct arena *arena, size_t size_class, size_t most);
/* False if the depot has no room for the batch, which then is still the caller's. */
bool depot_give(const struct arena *arena, struct batch batch, size_t size_class);
/* A batch of the largest class that there is, which it sets. Empty if the depot is. */
struct batch depot_take_any(const struct arena *arena, size_t *size_class);

size_t depot_bytes(const struct arena *arena);
size_t depot_chunks(const struct arena *arena);

/* For a check of the heap, with the lock held. The next batch is not known to be sound. */
const struct depot_batch *depot_first_batch(const struct arena *arena, size_t size_class);
struct depot_batch *depot_next_batch(const struct depot_batch *batch, size_t size_class);

void depot_lock(const struct arena *arena);
void depot_unlock(const struct arena *arena);
