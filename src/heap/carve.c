#include "heap/carve.h"

/* The first place from here on for a chunk whose block is aligned. */
static uintptr_t aligned_start(uintptr_t address, size_t alignment)
{
    return align_up(address + HEADER_SIZE, alignment) - HEADER_SIZE;
}

static struct free_chunk *find_room(struct arena *arena, const struct order *order)
{
    size_t size = class_size(order->size_class);
    struct free_chunk *chunk = arena_find(arena, size);
    /* A hole that an aligned chunk left fits the next one exactly. */
    if (chunk == NULL || aligned_start((uintptr_t)chunk, order->alignment) == (uintptr_t)chunk) {
        return chunk;
    }
    return arena_find(arena, carve_room_needed(order));
}

/* Gives back the start of a hole, up to where a chunk's block would be aligned. */
static void skip_to_alignment(struct arena *arena, struct hole *hole, size_t alignment)
{
    uintptr_t start = aligned_start(hole->range.start, alignment);
    if (start != hole->range.start) {
        struct hole skipped = hole_part(hole, (struct range){hole->range.start, start});
        *hole = hole_part(hole, (struct range){start, hole->range.end});
        arena_place(arena, &skipped);
    }
}

/* Formats a run of neighbours, and puts them in front of a batch. */
static void link_run(const struct arena *arena, struct batch *batch, uintptr_t start, size_t count,
                     size_t size_class)
{
    size_t size = class_size(size_class);
    uintptr_t end = start + count * size;
    for (uintptr_t at = start; at < end; at += size) {
        struct chunk *chunk = chunk_at(at);
        /* The first chunk's place is right already, and may say that its neighbour is free. */
        if (at != start) {
            chunk_set_place(chunk, arena->index, false);
        }
        STORE(chunk->size_class, (uint8_t)size_class);
        cached_link(chunk, size_class, at + size < end ? (void *)(at + size) : batch->first);
    }
    *batch = (struct batch){(struct cached_chunk *)start, batch->count + count};
}

struct batch carve(struct arena *arena, struct order *order)
{
    size_t size = class_size(order->size_class);
    struct batch batch = {0};
    for (struct free_chunk *chunk;
         batch.count < order->count && (chunk = find_room(arena, order));) {
        struct hole hole = arena_lift(arena, chunk);
        skip_to_alignment(arena, &hole, order->alignment);
        uintptr_t start = hole.range.start;
        size_t count = min_size(order->count - batch.count, hole_size(&hole) / size);
        order->zeros = arena_cut(arena, &hole, count * size, size);
        link_run(arena, &batch, start, count, order->size_class);
        arena_place(arena, &hole);
    }
    if (batch.count != 1) {
        order->zeros = (struct range){0};
    }
    return batch;
}
