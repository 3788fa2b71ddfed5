#include "core/heap/carve.h"

#include "core/heap/errand.h"
#include "core/heap/splice.h"

/* With less than this handed out, a class takes loose chunks, so that small programs stay small. */
#define BUSY_CLASS_BYTES (64 * KIB)
/* A smaller hole would take a slot's one record for few chunks. */
#define MIN_RUN_HOLE (16 * KIB)
/* Loose chunks for this much spread the cost of a lock, and keep blocks together. */
#define LOOSE_BATCH_BYTES (8 * KIB)

/* Loose chunks are slower to free, so small holes are left until they are this share of it all. */
enum { HOLES_SHARE = 32 };

/* New chunks are seldom in the cache, and stores alone would wait for them one after another. */
enum { CHUNKS_AHEAD = 32 };

static bool may_use_runs(const struct order *order)
{
    return order_is_ordinary(order) && class_has_runs(order->size_class);
}

static bool wants_runs(struct arena *arena, const struct order *order)
{
    return may_use_runs(order) &&
           runs_of_class(arena->runs, order->size_class)->handed_out >= BUSY_CLASS_BYTES;
}

size_t carve_room_needed(struct arena *arena, const struct order *order)
{
    if (order->kind == ORDER_FRAMES) {
        return order->fit.size - SEGMENT_HEAD_SIZE - SEGMENT_TAIL_SIZE;
    }
    /* New memory may start anywhere within an alignment of 16. */
    return fit_sure_size(order->fit) + (wants_runs(arena, order) ? SLOT_SIZE : ALIGNMENT);
}

/* Cuts neighbouring chunks out of a hole that is ready, and puts them in front of a batch. */
static struct batch cut_chunks(struct arena *arena, struct range hole, struct range part,
                               struct order *order, struct batch batch)
{
    size_t size_class = order->size_class;
    size_t size = order->fit.size;
    uintptr_t last = part.end - size;
    order->zeros = arena_cut(arena, hole, part, size);

    /* The first chunk's place is right already, and may say that its neighbour is free. */
    unsigned index = arena->index;
    uint64_t key = chunk_key(chunk_at(part.start), size_class);
    uint64_t key_step = size * chunk_secret;
    for (uintptr_t at = part.start; at < last; at += size, key += key_step, batch.count++) {
        __builtin_prefetch((void *)(at + CHUNKS_AHEAD * size), 1);
        STORE(chunk_at(at)->size_class, (uint8_t)size_class);
        cached_link_with_key(chunk_at(at), key, (struct cached_chunk *)(at + size));
        chunk_set_place(chunk_at(at + size), index, PREVIOUS_IS_USED);
    }
    STORE(chunk_at(last)->size_class, (uint8_t)size_class);
    cached_link_with_key(chunk_at(last), key, batch.first);
    return (struct batch){(struct cached_chunk *)part.start, batch.count + 1};
}

/* Room for up to `most` chunks from `start` on, as far as the hole has it. */
static struct range chunks_from(uintptr_t start, struct range hole, size_t size, size_t most)
{
    return range_at((void *)start, min_size(most, excess_over(hole.end, start) / size) * size);
}

static struct batch carve_loose(struct arena *arena, struct order *order)
{
    size_t size = order->fit.size;
    size_t wanted = clamp_size(LOOSE_BATCH_BYTES / size, 1, order->count);
    struct batch batch = {0};
    for (struct range hole;
         batch.count < wanted && range_size(hole = arena_find(arena, order->fit)) != 0;) {
        struct range part =
            chunks_from(fit_from(hole.start, order->fit).start, hole, size, wanted - batch.count);
        /* The program writes the rest of a single chunk, if at all. */
        if (ready_to_cut(arena, hole, part, wanted > 1 ? SIZE_MAX : 0)) {
            batch = cut_chunks(arena, hole, part, order, batch);
        }
    }
    return batch;
}

static uintptr_t next_slot(uintptr_t chunk)
{
    return fit_from(chunk + ALIGNMENT, (struct fit){0, SLOT_SIZE, HEADER_SIZE}).start;
}

static bool slot_is_vacant(uintptr_t chunk, struct range hole)
{
    return chunk < hole.end && slot_of(chunk_at(chunk))->size == 0;
}

/* The chunks of a run that reaches to the end of the hole's first vacant slot, if it has one. */
static struct range place_run(struct range hole, const struct order *order)
{
    size_t size = order->fit.size;
    uintptr_t start = fit_from(hole.start, order->fit).start;
    start = slot_is_vacant(start, hole) ? start : next_slot(start);
    size_t in_slot = slot_is_vacant(start, hole) ? (next_slot(start) - start + size - 1) / size : 0;
    return chunks_from(start, hole, size, in_slot);
}

static struct batch carve_for_busy_class(struct arena *arena, struct order *order)
{
    struct fit least = {MIN_RUN_HOLE + ALIGNMENT, ALIGNMENT, HEADER_SIZE};
    for (struct range hole; range_size(hole = arena_find(arena, least)) != 0;) {
        struct range part = place_run(hole, order);
        if (range_size(part) == 0) {
            return carve_loose(arena, order);
        }
        if (ready_to_cut(arena, hole, part, SIZE_MAX)) {
            run_open(arena, cut_chunks(arena, hole, part, order, (struct batch){0}),
                     order->size_class);
            return runs_take(arena, order->size_class, order->count);
        }
    }
    bool holes_abound = arena->free_bytes >= max_size(arena->size / HOLES_SHARE, SLOT_SIZE);
    return holes_abound ? carve_loose(arena, order) : (struct batch){0};
}

static bool hand_out(struct arena *arena, struct order *order, struct batch batch)
{
    if (class_has_runs(order->size_class)) {
        runs_of_class(arena->runs, order->size_class)->handed_out += batch.count * order->fit.size;
    }
    if (batch.count != 1 || class_has_runs(order->size_class)) {
        order->zeros = (struct range){0};
    }
    order->batch = batch;
    return batch.count != 0;
}

static bool carve_chunks(struct arena *arena, struct order *order)
{
    struct batch batch = {0};
    if (may_use_runs(order)) {
        batch = runs_take(arena, order->size_class, order->count);
    }
    if (batch.count == 0) {
        batch = (wants_runs(arena, order) ? carve_for_busy_class : carve_loose)(arena, order);
    }
    return hand_out(arena, order, batch);
}

static bool carve_wide(struct arena *arena, struct order *order)
{
    for (struct range hole; range_size(hole = arena_find(arena, order->fit)) != 0;) {
        struct range part = fit_from(hole.start, order->fit);
        if (ready_to_cut(arena, hole, part, order->fit.lead)) {
            order->zeros = arena_cut(arena, hole, part, SIZE_MAX);
            order->memory = part;
            /* A walk may come before the caller has sealed it, and takes it for cached. */
            __builtin_memset(chunk_block(chunk_at(part.start)), 0, order->fit.lead - HEADER_SIZE);
            chunk_format(chunk_of_block((void *)(part.start + order->fit.lead)), CLASS_OF_SEAL,
                         CHUNK_CACHED);
            chunk_format_wide(chunk_at(part.start), order->fit.size, order->state);
            return true;
        }
    }
    return false;
}

/* The smallest hole that may have the frames, or failing that one that is sure to. */
static struct range find_frames(struct arena *arena, size_t size)
{
    size_t tags = SEGMENT_HEAD_SIZE + SEGMENT_TAIL_SIZE;
    struct range hole = arena_find(arena, (struct fit){size - tags, ALIGNMENT, HEADER_SIZE});
    if (range_size(hole) == 0 || range_size(splice_widest(hole, FRAME_SIZE)) >= size) {
        return hole;
    }
    return arena_find(arena, (struct fit){size + FRAME_SIZE + tags, ALIGNMENT, HEADER_SIZE});
}

static bool carve_frames(struct arena *arena, struct order *order)
{
    for (struct range hole; range_size(hole = find_frames(arena, order->fit.size)) != 0;) {
        struct range part =
            range_at((void *)splice_widest(hole, FRAME_SIZE).start, order->fit.size);
        if (splice_is_ready(arena, hole, part)) {
            order->zeros = pages_claim(&arena->pages, part);
            order->memory = part;
            splice_out(arena, hole, part);
            return true;
        }
    }
    return false;
}

bool carve(struct arena *arena, struct order *order)
{
    if (LIKELY(order->kind == ORDER_CHUNKS)) {
        return carve_chunks(arena, order);
    }
    return (order->kind == ORDER_WIDE ? carve_wide : carve_frames)(arena, order);
}

bool carve_anyhow(struct arena *arena, struct order *order)
{
    return carve(arena, order) ||
           (order->kind == ORDER_CHUNKS && hand_out(arena, order, carve_loose(arena, order)));
}
