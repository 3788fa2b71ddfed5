/*
 * What the layers above ask of the arenas. These functions take the locks that they need, and must
 * be called with no arena's lock held.
 */
#pragma once

#include "core/heap/arena.h"

/* What is merged or dissolved in one step: of tidying, or of an order before the heap grows. */
enum { CHUNKS_PER_STEP = 1024, RUNS_PER_STEP = 16 };

/* Enough to spread the cost of a lock, and to keep blocks together. */
#define BATCH_BYTES (8 * KIB)

struct order {
    size_t size_class;
    size_t count;       /* at most this many chunks */
    size_t alignment;   /* of the blocks; more than the class gives only for a single one */
    struct range zeros; /* may be set for a single chunk: bytes of it that are known to be zero */
};

/* A block with more alignment than its class gives is in no run, depot or thread cache as such. */
static inline bool order_is_ordinary(const struct order *order)
{
    return order->alignment == class_alignment(order->size_class);
}

void heap_init(void);

/* The arena with this index, opened if need be. */
struct arena *heap_open_arena(unsigned index);

/*
 * Chunks for an order, or an empty batch. `*home` is the arena that this thread uses. That changes
 * when it meets another thread at the lock, and when the arena has run out.
 */
struct batch heap_take(struct arena **home, struct order *order);

struct receipt {
    /*
     * About how many bytes were in use in a chunk's slot, its own among them, for the loneliest of
     * the chunks. With little company, a chunk was keeping free memory from merging.
     */
    size_t company;
    bool wanted; /* orders have lately outweighed frees in their arena */
};

/* Takes chunks back into their arenas. They are `lasting` if nobody is likely to want them soon. */
struct receipt heap_give(struct batch batch, size_t size_class, bool lasting);

/* Gives at least `count` chunks of a depot to their arenas. False if it has run empty before. */
bool heap_drain_depot(const struct arena *arena, size_t count);

/* A span with at least `size` bytes of contents, or NULL. Sets which of them are zero. */
struct chunk *heap_take_span(size_t size, enum chunk_state state, struct range *zeros);
void heap_release_span(struct chunk *span);

/* Takes the lock of every depot and arena, for a fork or a walk. */
void heap_lock_all(void);
void heap_unlock_all(void);
