/*
 * What the layers above ask of the arenas. These functions take the locks that they need, and must
 * be called with no arena's lock held.
 */
#pragma once

#include "heap/arena.h"
#include "heap/batch.h"

/* How far an order may go for its memory. */
enum reach {
    REACH_FREE_MEMORY, /* what the heap has */
    REACH_SYSTEM,      /* then what an idle arena can spare, then the system, then any arena */
};

struct order {
    size_t size_class;
    size_t count;     /* at most this many chunks */
    size_t alignment; /* of the blocks; more than the class gives only for a single one */
    enum reach reach;
    struct range zeros; /* set for a single chunk: which of its bytes are known to be zero */
};

void heap_init(void);

/* The arena with this index, opened if need be. */
struct arena *heap_open_arena(unsigned index);

/* Carves chunks, in rising order where they are neighbours. The batch is empty on failure. */
struct batch heap_take(struct arena *arena, struct order *order);

/* Frees a batch, each chunk into its own arena. */
void heap_release(struct batch batch, size_t size_class);

/* A span with at least `size` bytes of contents, or NULL. Sets which of them are zero. */
struct chunk *heap_take_span(size_t size, enum chunk_state state, struct range *zeros);
void heap_release_span(struct chunk *span);

/* Takes every arena's lock, for a fork or a walk. No arena may be opened meanwhile. */
void heap_lock_all(void);
void heap_unlock_all(void);
