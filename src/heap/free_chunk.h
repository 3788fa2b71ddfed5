/*
 * How a hole is written down in the heap. The lock of its arena guards a free chunk.
 *
 *     16 bytes         | header | footer |                       (in no bin: too small to serve)
 *     up to 1024       | header | next | previous | ... | footer |
 *     larger           | header | next | previous | size | ... | footer |
 *     over a page      | header | next | previous | size | dirt | ... | footer |
 *
 * The footer repeats the size, so that the chunk after it can find this one's header.
 */
#pragma once

#include "heap/chunk.h"
#include "heap/hole.h"

struct free_chunk {
    struct chunk header;
    struct free_chunk *next;
    struct free_chunk *previous;
    size_t size;
    struct dirt dirt;
    uintptr_t dirt_check;
};

_Static_assert(offsetof(struct free_chunk, size) == offsetof(struct wide_chunk, size),
               "a large free chunk is a wide chunk");
_Static_assert(sizeof(struct free_chunk) <= HOLE_HEAD_SIZE, "the interior follows the fields");

/* The footer of the free chunk that ends at this address. */
static inline size_t *footer_before(uintptr_t end)
{
    return (size_t *)(end - HOLE_FOOT_SIZE);
}

static inline uintptr_t dirt_checksum(const struct free_chunk *chunk)
{
    const struct dirt *dirt = &chunk->dirt;
    return chunk_key(&chunk->header, dirt->pages.start + 3 * dirt->pages.end + 5 * dirt->bytes);
}

static inline bool free_chunk_dirt_is_sound(const struct free_chunk *chunk)
{
    return !may_have_interior(chunk_size(&chunk->header)) ||
           chunk->dirt_check == dirt_checksum(chunk);
}

static inline struct hole free_chunk_read(const struct free_chunk *chunk)
{
    struct hole hole = {.range = chunk_range(&chunk->header)};
    if (may_have_interior(hole_size(&hole))) {
        hole.dirt = chunk->dirt;
    }
    return hole;
}

static inline struct free_chunk *free_chunk_write(const struct hole *hole)
{
    struct free_chunk *chunk = (struct free_chunk *)hole->range.start;
    size_t size = hole_size(hole);
    if (size <= SMALL_LIMIT) {
        chunk_format(&chunk->header, size / ALIGNMENT, CHUNK_FREE);
    } else {
        chunk_format_wide(&chunk->header, size, CHUNK_FREE);
    }
    if (may_have_interior(size)) {
        chunk->dirt = hole->dirt;
        chunk->dirt_check = dirt_checksum(chunk);
    }
    *footer_before(hole->range.end) = size;
    return chunk;
}
