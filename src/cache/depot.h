/*
 * Depots, where threads trade whole batches without merging or carving. Each arena has one, with a
 * lock of its own. A batch goes to the depot of the arena that it came from, so what one thread
 * frees finds its way back to the thread that allocates it.
 *
 * A depot holds only as much as has been asked of it. It is drained into the arenas, where chunks
 * merge, before the heap grows and when a burst is being freed.
 */
#pragma once

#include "heap/batch.h"

/* The first chunk of a batch in a depot. The `request` of its header holds the batch's length. */
struct depot_batch {
    struct cached_chunk chunk;
    uintptr_t next_batch; /* masked like the link */
};

_Static_assert(sizeof(struct depot_batch) <= MIN_CHUNK_SIZE, "every chunk can head a batch");

/* A batch of at most `most` chunks. It is empty if the depot has none of the class. */
struct batch depot_take(unsigned index, size_t size_class, size_t most);
/* False if the depot does not want the batch, which then is still the caller's. */
bool depot_give(struct batch batch, size_t size_class);

/* Drains the depot that this batch would go to, which then takes nothing until it is asked. */
void depot_close_for(struct batch batch);

/* Returns all of a depot's chunks to their arenas. */
void depot_drain(unsigned index);

size_t depot_bytes(unsigned index);
size_t depot_chunks(unsigned index);

/* For a check of the heap, with the lock held. The next batch is not known to be sound. */
const struct depot_batch *depot_first_batch(unsigned index, size_t size_class);
struct depot_batch *depot_next_batch(const struct depot_batch *batch, size_t size_class);

void depot_lock_all(void);
void depot_unlock_all(void);
