/*
 * A large block in a wide chunk: of a pool, or of an arena where mmap is not to be used. These
 * functions take the locks that they need.
 *
 *     | header | request | huge | size | seal | the program's bytes ...
 *
 * The seal lies where a small block has its header, so one look at a pointer tells the two apart.
 * It stays behind when the chunk is freed, to tell a second free.
 */
#pragma once

#include "core/heap/order.h"
#include "core/large/request.h"

struct large_chunk {
    struct chunk header;
    _Atomic size_t request;
    size_t huge_taken; /* of the cap */
    size_t size;
    struct chunk seal;
};

_Static_assert(offsetof(struct large_chunk, size) == offsetof(struct wide_chunk, size),
               "a large chunk is a wide chunk");
_Static_assert(offsetof(struct large_chunk, seal) >= HOLE_HEAD_SIZE,
               "a hole leaves the seal alone");

static inline void *large_chunk_block(const struct large_chunk *chunk)
{
    return (void *)(chunk + 1);
}

static inline size_t large_chunk_usable_size(const struct large_chunk *chunk)
{
    return chunk->size - sizeof *chunk;
}

static inline bool large_chunk_is_pooled(const struct large_chunk *chunk)
{
    return arena_is_pool(arena_of(&chunk->header));
}

/* CHUNK_SEALED if the program holds the block, and CHUNK_CACHED if a thread has cached it. */
enum chunk_state large_chunk_state(const struct large_chunk *chunk);

/* The chunk of a live block at an address that the segments hold, or NULL. */
struct large_chunk *large_chunk_find(const void *block);

size_t large_chunk_size_for(size_t room, size_t alignment);

/* A new block from this arena or pool, or NULL. See heap_take. */
void *large_chunk_allocate(struct arena **home, const struct request *request, enum growth growth);
/* The block of a cached chunk. */
void *large_chunk_reuse(struct large_chunk *chunk, const struct request *request);

/* Marks a live chunk as cached. False if another thread has just done that. */
bool large_chunk_claim(struct large_chunk *chunk);
/* Frees a claimed one. */
void large_chunk_release(struct large_chunk *chunk);

/* Resizes a live block where it is. False if there is no room for that. */
bool large_chunk_resize(struct large_chunk *chunk, size_t size);
