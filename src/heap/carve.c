#include "heap/carve.h"

/* Gives back the start of a hole, up to where a chunk's block would be aligned. */
static void skip_to_alignment(struct arena *arena, struct hole *hole, size_t alignment)
{
    uintptr_t start = align_up(hole->range.start + HEADER_SIZE, alignment) - HEADER_SIZE;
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
    struct cached_chunk *next = batch->first;
    for (size_t i = count; i-- > 0;) {
        struct chunk *chunk = chunk_at(start + i * size);
        /* The first chunk's place is right already, and may say that its neighbour is free. */
        if (i != 0) {
            chunk_set_place(chunk, arena->index, false);
        }
        STORE(chunk->size_class, (uint8_t)size_class);
        next = cached_link(chunk, size_class, next);
    }
    *batch = (struct batch){next, batch->count + count};
}

struct batch carve(struct arena *arena, struct order *order)
{
    size_t size = class_size(order->size_class);
    size_t room = carve_room_needed(order);
    struct batch batch = {0};
    for (struct free_chunk *chunk;
         batch.count < order->count && (chunk = arena_find(arena, room));) {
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
