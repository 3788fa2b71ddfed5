/*
 * Cached chunks, and batches of them: singly linked lists of one class. A list has no lock of its
 * own; it belongs to one thread, to a run or to a depot.
 *
 *     | header | link | guard | ...
 *
 * The link is masked with the chunk's key and the guard repeats it, so a write to the first 16
 * bytes of a freed block is noticed before the link is followed.
 */
#pragma once

#include "base/output/report.h"
#include "core/heap/chunk.h"

struct cached_chunk {
    struct chunk header;
    uintptr_t link;
    uintptr_t guard;
};

struct batch {
    struct cached_chunk *first;
    size_t count;
};

static ALWAYS_INLINE bool cached_link_is_sound(const struct cached_chunk *chunk, uint64_t key)
{
    return chunk->guard == chunk->link + key;
}

static ALWAYS_INLINE struct cached_chunk *cached_unmask(const struct cached_chunk *chunk,
                                                        uint64_t key)
{
    return (struct cached_chunk *)(chunk->link ^ key);
}

/* Marks a chunk as cached, with `next` behind it. */
static ALWAYS_INLINE struct cached_chunk *cached_link_with_key(struct chunk *chunk, uint64_t key,
                                                               const struct cached_chunk *next)
{
    struct cached_chunk *cached = (struct cached_chunk *)chunk;
    cached->link = (uintptr_t)next ^ key;
    cached->guard = cached->link + key;
    /* A heap check in another thread that sees this tag must also see the link. */
    atomic_store_explicit(&chunk->tag, tag_for(key, CHUNK_CACHED), memory_order_release);
    return cached;
}

static inline struct cached_chunk *cached_link(struct chunk *chunk, size_t size_class,
                                               const struct cached_chunk *next)
{
    return cached_link_with_key(chunk, chunk_key(chunk, size_class), next);
}

/* The chunk behind this one. Aborts if this one was overwritten. */
static inline struct cached_chunk *cached_next(const struct cached_chunk *chunk, size_t size_class)
{
    uint64_t key = chunk_key(&chunk->header, size_class);
    if (UNLIKELY(LOAD(chunk->header.tag) != tag_for(key, CHUNK_CACHED))) {
        report_misuse(FAULT_HEADER, chunk_block(&chunk->header));
    }
    if (UNLIKELY(!cached_link_is_sound(chunk, key))) {
        report_misuse(FAULT_LINK, chunk_block(&chunk->header));
    }
    return cached_unmask(chunk, key);
}

/* Shortens a batch to `count` chunks, which is neither none nor all, and returns the rest. */
static inline struct batch batch_split(struct batch *batch, size_t size_class, size_t count)
{
    struct cached_chunk *last = NULL;
    struct cached_chunk *rest = batch->first;
    size_t passed = 0;
    do {
        last = rest;
        rest = cached_next(last, size_class);
        if (UNLIKELY(rest == NULL)) {
            report_misuse(FAULT_LINK, chunk_block(&last->header));
        }
    } while (++passed < count);
    cached_link(&last->header, size_class, NULL);
    size_t left = batch->count - count;
    batch->count = count;
    return (struct batch){rest, left};
}

/* Takes up to `most` chunks off the front of a batch. */
static inline struct batch batch_take(struct batch *from, size_t size_class, size_t most)
{
    struct batch taken = *from;
    *from = taken.count > most ? batch_split(&taken, size_class, most) : (struct batch){0};
    return taken;
}

/* A batch of one, made of a chunk that was in use. */
static inline struct batch batch_of(struct chunk *chunk)
{
    return (struct batch){cached_link(chunk, chunk_class(chunk), NULL), 1};
}

/* Removes the first chunk of a batch, and marks it as in use. */
static inline struct chunk *batch_pop(struct batch *batch, size_t size_class, size_t request)
{
    struct cached_chunk *chunk = batch->first;
    *batch = (struct batch){cached_next(chunk, size_class), batch->count - 1};
    chunk_hand_out(&chunk->header, chunk_key(&chunk->header, size_class), request);
    return &chunk->header;
}
