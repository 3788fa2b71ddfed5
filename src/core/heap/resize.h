/* Changes the size of a loose or large chunk in use, within its row. Takes its arena's lock. */
#pragma once

#include "core/heap/chunk.h"
#include "core/policy/placement.h"

/* A shrinking block gives up a tail that is at least this long, and this share of the block. */
enum { MIN_TAIL = 128, MIN_TAIL_SHARE = 8 };

static inline bool tail_is_worthwhile(size_t tail, size_t usable)
{
    return tail >= MIN_TAIL && tail >= usable / MIN_TAIL_SHARE;
}

static inline size_t room_for_move(size_t usable, size_t size)
{
    size_t roomy = placement_headroom(usable);
    return roomy < TABLE_REQUEST_LIMIT ? max_size(size, roomy) : size;
}

/* A guess from the headers alone, which saves taking the lock when both neighbours are in use. */
static inline bool may_have_free_neighbour(const struct chunk *chunk)
{
    const struct chunk *after = chunk_at((uintptr_t)chunk + class_size(chunk_class(chunk)));
    size_t size_class = chunk_class(after);
    return chunk_previous_is_free(chunk) || size_class == CLASS_WIDE ||
           chunk_is(after, size_class, CHUNK_FREE);
}

/* Frees the tail that a smaller class does not need. False for a chunk of a run. */
bool chunk_shrink(struct chunk *chunk, size_t size_class, size_t request);

/*
 * Grows into the free chunk or top after it, or failing that into the one before it too, which
 * moves the bytes. Returns the chunk, or NULL if it is in a run or the neighbours are too small.
 */
struct chunk *chunk_grow(struct chunk *chunk, size_t size_class, size_t request);

/* The same for a wide chunk, which grows to a size from `least` to `most`, and only forward. */
void wide_chunk_shrink(struct chunk *chunk, size_t size);
bool wide_chunk_grow(struct chunk *chunk, size_t least, size_t most);
