/*
 * A hole is a stretch of free memory, and a free chunk is a hole as it is written down in the heap.
 * The lock of its arena guards it.
 *
 *     16 bytes         | header | footer |                       (in no bin: too small to serve)
 *     up to 1024       | header | next | previous | ... | footer |
 *     larger           | header | next | previous | size | ... | footer |
 *
 * The footer repeats the size, so that the chunk after it can find this one's header. The whole
 * pages between these boundary tags are the hole's interior, and free pages to core/pages/pages.h.
 */
#pragma once

#include "core/heap/chunk.h"
#include "core/pages/frame.h"

struct free_chunk {
    struct chunk header;
    struct free_chunk *next;
    struct free_chunk *previous;
    size_t size;
};

_Static_assert(offsetof(struct free_chunk, size) == offsetof(struct wide_chunk, size),
               "a large free chunk is a wide chunk");

/* The most that a free chunk writes at its start, and at its end. */
enum { HOLE_HEAD_SIZE = sizeof(struct free_chunk), HOLE_FOOT_SIZE = sizeof(size_t) };

/* The footer of the free chunk that ends at this address. */
static inline size_t *footer_before(uintptr_t end)
{
    return (size_t *)(end - HOLE_FOOT_SIZE);
}

static inline struct range interior_of(struct range hole)
{
    struct range between = {hole.start + HOLE_HEAD_SIZE, hole.end - HOLE_FOOT_SIZE};
    return range_inward(between, page_size);
}

/* The pages of a hole's interior that a part of it needs, with the tags of the rest beside it. */
static inline struct range interior_around(struct range hole, struct range part)
{
    struct range with_tags = {part.start - HOLE_FOOT_SIZE, part.end + HOLE_HEAD_SIZE};
    return range_overlap(interior_of(hole), range_outward(with_tags, page_size));
}

static inline struct free_chunk *free_chunk_write(struct range hole)
{
    struct free_chunk *chunk = (struct free_chunk *)hole.start;
    size_t size = range_size(hole);
    if (size <= SMALL_LIMIT) {
        chunk_format(&chunk->header, size / ALIGNMENT, CHUNK_FREE);
    } else {
        chunk_format_wide(&chunk->header, size, CHUNK_FREE);
    }
    *footer_before(hole.end) = size;
    return chunk;
}
