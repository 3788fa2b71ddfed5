#include "core/block/block.h"

#include "base/options/options.h"
#include "core/cache/reclaim.h"
#include "core/cache/threads.h"
#include "core/heap/resize.h"
#include "core/heap/segment.h"
#include "core/mapping/mapping.h"

#include <string.h>

void block_init(void)
{
    static struct lock lock;
    static _Atomic bool done;
    if (LIKELY(atomic_load_explicit(&done, memory_order_acquire))) {
        return;
    }
    lock_acquire(&lock);
    if (!LOAD(done)) {
        heap_init();
        threads_init();
        atomic_store_explicit(&done, true, memory_order_release);
    }
    lock_release(&lock);
}

static bool fits_a_chunk(size_t size, size_t alignment)
{
    size_t limit = min_size(LOAD(options.mapping_threshold), CLASS_REQUEST_LIMIT);
    return size < limit && alignment - ALIGNMENT < limit - size;
}

/* A chunk with room for `size` bytes, of which the program asked for `request`. */
static void *allocate_chunk(size_t size, size_t request, size_t alignment, bool zeroed)
{
    bool aligned = alignment > ALIGNMENT && has_aligned_class(size, alignment);
    size_t size_class = aligned ? aligned_class_of(size, alignment) : class_of_request(size);
    struct order order = {.size_class = size_class,
                          .alignment = max_size(alignment, class_alignment(size_class))};
    struct chunk *chunk = cache_take(threads_own_cache(), &order, request);
    reclaim_if_due(0);
    if (chunk == NULL) {
        return NULL;
    }
    if (zeroed) {
        clear_except(range_at(chunk_block(chunk), class_usable_size(size_class)), order.zeros);
    }
    return chunk_block(chunk);
}

static void *try_allocate(size_t size, size_t alignment, bool zeroed)
{
    if (fits_a_chunk(size, alignment)) {
        return allocate_chunk(size, size, alignment, zeroed);
    }
    void *block = mapping_allocate(size, alignment, zeroed);
    budget_watch_clock();
    reclaim_if_due(0);
    return block;
}

void *block_allocate(size_t size, size_t alignment, bool zeroed)
{
    block_init();
    void *block = try_allocate(size, alignment, zeroed);
    if (UNLIKELY(block == NULL) && size <= MAX_MAPPING_SIZE) {
        reclaim_all(0);
        block = try_allocate(size, alignment, zeroed);
    }
    return block;
}

static struct chunk *find_live_chunk(const void *start)
{
    struct chunk *chunk = chunk_of_block(start);
    if (!segments_hold(start)) {
        return NULL;
    }
    size_t size_class = chunk_class(chunk);
    bool live =
        chunk_is(chunk, size_class, CHUNK_IN_USE) || chunk_is(chunk, size_class, CHUNK_WATCHED);
    return live && size_class >= CLASS_FIRST && size_class < CLASS_COUNT ? chunk : NULL;
}

bool block_find(void *start, struct block *block)
{
    struct chunk *chunk = find_live_chunk(start);
    if (chunk != NULL) {
        size_t usable = class_usable_size(chunk_class(chunk));
        *block = (struct block){start, chunk_request(chunk), usable, chunk};
        return true;
    }
    const struct mapping *mapping = mapping_find(start);
    if (mapping != NULL) {
        *block = (struct block){start, mapping->request, mapping_usable_size(mapping), NULL};
    }
    return mapping != NULL;
}

bool block_release(void *start)
{
    struct chunk *chunk = find_live_chunk(start);
    if (chunk != NULL) {
        cache_give(threads_own_cache(), chunk);
        reclaim_if_due(0);
        return true;
    }
    struct mapping *mapping = mapping_claim(start);
    if (mapping == NULL) {
        return false;
    }
    size_t size = mapping->request;
    mapping_release(mapping);
    budget_watch_clock();
    reclaim_if_due(size);
    return true;
}

/* Moves into `roomy`, if there is such a block, and otherwise into a new one. */
static void *move(const struct block *block, size_t size, void *roomy)
{
    void *moved = roomy != NULL ? roomy : block_allocate(size, ALIGNMENT, false);
    if (moved != NULL) {
        memcpy(moved, block->start, min_size(block->usable, size));
        block_release(block->start);
    }
    return moved;
}

/* A chunk of a run cannot give up its tail, so it moves if that saves at least half of it. */
static void *keep_or_shrink_chunk(const struct block *block, size_t size)
{
    size_t size_class = size < block->request ? class_of_request(size) : chunk_class(block->chunk);
    size_t tail = excess_over(block->usable, class_usable_size(size_class));
    if (tail_is_worthwhile(tail, block->usable)) {
        if (chunk_shrink(block->chunk, size_class, size)) {
            reclaim_if_due(0);
            return block->start;
        }
        void *smaller =
            tail >= block->usable / 2 ? allocate_chunk(size, size, ALIGNMENT, false) : NULL;
        if (smaller != NULL) {
            return move(block, size, smaller);
        }
    }
    chunk_set_request(block->chunk, size);
    return block->start;
}

static void *resize_chunk(const struct block *block, size_t size)
{
    if (size <= block->usable) {
        return keep_or_shrink_chunk(block, size);
    }
    if (!fits_a_chunk(size, ALIGNMENT)) {
        return move(block, size, NULL);
    }
    struct chunk *grown = chunk_grow(block->chunk, class_of_request(size), size);
    if (grown != NULL) {
        return chunk_block(grown);
    }
    return move(block, size,
                allocate_chunk(room_for_move(block->usable, size), size, ALIGNMENT, false));
}

static void *resize_mapping(const struct block *block, size_t size)
{
    if (size < block->request && fits_a_chunk(size, ALIGNMENT)) {
        void *moved = move(block, size, NULL);
        if (moved != NULL) {
            return moved;
        }
    }
    void *resized = mapping_resize(block->start, size);
    if (resized == NULL && size <= MAX_MAPPING_SIZE) {
        reclaim_all(0);
        resized = mapping_resize(block->start, size);
    }
    reclaim_if_due(block->request);
    return resized;
}

void *block_resize(const struct block *block, size_t size)
{
    return block->chunk != NULL ? resize_chunk(block, size) : resize_mapping(block, size);
}
