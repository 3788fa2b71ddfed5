#include "core/heap/carve.h"

/* With less than this handed out, a class takes loose chunks, so that small programs stay small. */
#define BUSY_CLASS_BYTES (64 * KIB)
/* A smaller hole would take a slot's one record for few chunks. */
#define MIN_RUN_HOLE (16 * KIB)

/* Loose chunks are slower to free, so small holes are left until they are this share of it all. */
enum { HOLES_SHARE = 32 };

/* New chunks are seldom in the cache, and stores alone would wait for them one after another. */
enum { CHUNKS_AHEAD = 32 };

static bool wants_runs(struct arena *arena, const struct order *order)
{
    return class_has_runs(order->size_class) && order_is_ordinary(order) &&
           runs_of_class(&arena->runs, order->size_class)->handed_out >= BUSY_CLASS_BYTES;
}

size_t carve_room_needed(struct arena *arena, const struct order *order)
{
    size_t size = wants_runs(arena, order) ? SLOT_SIZE : class_size(order->size_class);
    return size + order->alignment - ALIGNMENT;
}

/* Cuts `count` neighbours out of a lifted hole, and puts them in front of a batch. */
static struct batch cut_chunks(struct arena *arena, struct range hole, uintptr_t start,
                               size_t count, struct order *order, struct batch batch)
{
    size_t size_class = order->size_class;
    size_t size = class_size(size_class);
    uintptr_t last = start + (count - 1) * size;
    order->zeros = arena_cut(arena, hole, (struct range){start, last + size}, size);

    /* The first chunk's place is right already, and may say that its neighbour is free. */
    unsigned index = arena->index;
    uint64_t key = chunk_key(chunk_at(start), size_class);
    uint64_t key_step = size * chunk_secret;
    for (uintptr_t at = start; at < last; at += size, key += key_step) {
        __builtin_prefetch((void *)(at + CHUNKS_AHEAD * size), 1);
        STORE(chunk_at(at)->size_class, (uint8_t)size_class);
        cached_link_with_key(chunk_at(at), key, (struct cached_chunk *)(at + size));
        chunk_set_place(chunk_at(at + size), index, false);
    }
    STORE(chunk_at(last)->size_class, (uint8_t)size_class);
    cached_link_with_key(chunk_at(last), key, batch.first);
    return (struct batch){(struct cached_chunk *)start, batch.count + count};
}

static struct batch carve_loose(struct arena *arena, struct order *order)
{
    size_t size = class_size(order->size_class);
    size_t wanted = clamp_size(BATCH_BYTES / size, 1, order->count);
    struct batch batch = {0};
    for (struct free_chunk *chunk;
         batch.count < wanted && (chunk = arena_find(arena, size, order->alignment)) != NULL;) {
        struct range hole = arena_lift(arena, chunk);
        uintptr_t start = aligned_chunk_start(hole.start, order->alignment);
        size_t count = min_size(wanted - batch.count, (hole.end - start) / size);
        batch = cut_chunks(arena, hole, start, count, order, batch);
    }
    return batch;
}

static bool slot_is_vacant(uintptr_t chunk)
{
    const struct run *run = slot_of(chunk_at(chunk));
    return run != NULL && run->size == 0;
}

/* Opens a run that reaches to the end of the hole's first vacant slot. False if it has none. */
static bool open_run_in(struct arena *arena, struct free_chunk *chunk, struct order *order)
{
    size_t size = class_size(order->size_class);
    uintptr_t start = aligned_chunk_start((uintptr_t)chunk, order->alignment);
    if (!slot_is_vacant(start)) {
        start = aligned_chunk_start(start + ALIGNMENT, SLOT_SIZE);
    }
    struct range hole = arena_lift(arena, chunk);
    if (start + size > hole.end || !slot_is_vacant(start)) {
        arena_place(arena, hole);
        return false;
    }
    size_t in_slot = aligned_chunk_start(start + ALIGNMENT, SLOT_SIZE) - start;
    size_t count = min_size((in_slot + size - 1) / size, (hole.end - start) / size);
    run_open(arena, cut_chunks(arena, hole, start, count, order, (struct batch){0}),
             order->size_class);
    return true;
}

static struct batch carve_for_busy_class(struct arena *arena, struct order *order, bool desperate)
{
    struct free_chunk *chunk = arena_find(arena, MIN_RUN_HOLE + ALIGNMENT, ALIGNMENT);
    if (chunk != NULL && open_run_in(arena, chunk, order)) {
        return runs_take(arena, order->size_class, order->count);
    }
    bool holes_abound = arena->free_bytes >= max_size(arena->size / HOLES_SHARE, SLOT_SIZE);
    return chunk != NULL || holes_abound || desperate ? carve_loose(arena, order)
                                                      : (struct batch){0};
}

struct batch carve(struct arena *arena, struct order *order, bool desperate)
{
    struct batch batch = {0};
    if (class_has_runs(order->size_class) && order_is_ordinary(order)) {
        batch = runs_take(arena, order->size_class, order->count);
    }
    if (batch.count == 0) {
        batch = wants_runs(arena, order) ? carve_for_busy_class(arena, order, desperate)
                                         : carve_loose(arena, order);
    }
    size_t bytes = batch.count * class_size(order->size_class);
    if (class_has_runs(order->size_class)) {
        runs_of_class(&arena->runs, order->size_class)->handed_out += bytes;
    }
    if (batch.count != 1 || class_has_runs(order->size_class)) {
        order->zeros = (struct range){0};
    }
    return batch;
}
