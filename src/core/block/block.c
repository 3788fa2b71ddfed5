#include "core/block/block.h"

#include "core/block/large_block.h"
#include "core/block/reclaim.h"
#include "core/cache/threads.h"
#include "core/heap/resize.h"
#include "core/large/mapping.h"

#include <string.h>

static void after_thread(void)
{
    reclaim_if_due(0);
}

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
        threads_init(after_thread);
        atomic_store_explicit(&done, true, memory_order_release);
    }
    lock_release(&lock);
}

static bool has_class(const struct request *request)
{
    return request->room < CLASS_REQUEST_LIMIT &&
           request->alignment - ALIGNMENT < CLASS_REQUEST_LIMIT - request->room;
}

/* Above a threshold that the program has lowered, only free memory serves. */
static ALWAYS_INLINE void *allocate_small(const struct request *request)
{
    size_t room = request->room;
    bool is_aligned = request->alignment > ALIGNMENT && has_aligned_class(room, request->alignment);
    size_t size_class =
        is_aligned ? aligned_class_of(room, request->alignment) : class_of_request(room);
    struct order order = order_for_class(size_class, request->alignment);
    order.growth = large_may_be_mapped(request->size + request->alignment - ALIGNMENT)
                       ? MAY_NOT_GROW
                       : MAY_GROW;
    struct chunk *chunk = cache_take(threads_own_cache(), &order, request->size);
    if (chunk == NULL) {
        return order.growth == MAY_NOT_GROW ? large_allocate(request) : NULL;
    }
    if (request->contents == ZEROED) {
        clear_except(range_at(chunk_block(chunk), class_usable_size(size_class)), order.zeros);
    }
    return chunk_block(chunk);
}

static ALWAYS_INLINE void *try_allocate(const struct request *request)
{
    void *block = has_class(request) ? allocate_small(request) : large_allocate(request);
    reclaim_if_due(request->size);
    return block;
}

static void make_room_for_retry(void)
{
    mappings_drop_headroom();
    reclaim_all(0);
}

void *block_allocate(size_t size, size_t alignment, enum contents contents)
{
    block_init();
    const struct request *request = &(struct request){size, size, alignment, contents};
    void *block = try_allocate(request);
    if (UNLIKELY(block == NULL) && size <= MAX_BLOCK_SIZE) {
        make_room_for_retry();
        block = try_allocate(request);
    }
    return block;
}

/* At an address that the segments hold. */
static struct chunk *find_live_chunk(const void *start)
{
    struct chunk *chunk = chunk_of_block(start);
    size_t size_class = chunk_class(chunk);
    bool live =
        chunk_is(chunk, size_class, CHUNK_IN_USE) || chunk_is(chunk, size_class, CHUNK_WATCHED);
    return live && size_class >= CLASS_FIRST && size_class < CLASS_COUNT ? chunk : NULL;
}

static bool find_in_segments(void *start, struct block *block)
{
    struct chunk *chunk = find_live_chunk(start);
    if (chunk != NULL) {
        *block = (struct block){start, chunk_request(chunk), class_usable_size(chunk_class(chunk)),
                                chunk};
        return true;
    }
    const struct large_chunk *large = large_chunk_find(start);
    if (large != NULL) {
        *block = (struct block){start, LOAD(large->request), large_chunk_usable_size(large), NULL};
    }
    return large != NULL;
}

bool block_find(void *start, struct block *block)
{
    if (segments_hold(start)) {
        return find_in_segments(start, block);
    }
    const struct mapping *mapping = mapping_find(start);
    if (mapping != NULL) {
        *block = (struct block){start, mapping->request, mapping_usable_size(mapping), NULL};
    }
    return mapping != NULL;
}

bool block_release(void *start)
{
    bool is_in_segments = segments_hold(start);
    struct chunk *chunk = is_in_segments ? find_live_chunk(start) : NULL;
    if (chunk != NULL) {
        cache_give(threads_own_cache(), chunk);
        reclaim_if_due(0);
        return true;
    }
    size_t size = is_in_segments ? large_release_chunk(start) : large_release_mapping(start);
    reclaim_if_due(size);
    return size != 0;
}

/* Moves a block into a new one with this much room. After NULL it is as it was. */
static void *move(const struct block *block, size_t size, size_t room)
{
    void *moved = try_allocate(&(struct request){size, room, ALIGNMENT, ANY_CONTENTS});
    if (moved != NULL) {
        /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): a block starts somewhere */
        memcpy(moved, block->start, min_size(block->usable, size));
        block_release(block->start);
    }
    return moved;
}

/* The same, and with no headroom if that is all that there is memory for. */
static void *move_to_grow(const struct block *block, size_t size, size_t room)
{
    void *moved = move(block, size, room);
    return moved != NULL || room == size ? moved : move(block, size, size);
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
        void *moved = tail >= block->usable / 2 ? move(block, size, size) : NULL;
        if (moved != NULL) {
            return moved;
        }
    }
    chunk_set_request(block->chunk, size);
    return block->start;
}

static void *resize_small(const struct block *block, size_t size)
{
    if (size <= block->usable) {
        return keep_or_shrink_chunk(block, size);
    }
    struct chunk *grown =
        size < CLASS_REQUEST_LIMIT ? chunk_grow(block->chunk, class_of_request(size), size) : NULL;
    return grown != NULL ? chunk_block(grown)
                         : move_to_grow(block, size, room_for_move(block->usable, size));
}

static void *resize_large(const struct block *block, size_t size)
{
    bool shrinks = size < block->request;
    bool becomes_small = shrinks && size < CLASS_REQUEST_LIMIT && !large_may_be_mapped(size);
    void *resized = becomes_small ? move(block, size, size) : NULL;
    if (resized == NULL) {
        resized = large_resize(block->start, size);
        reclaim_if_due(shrinks ? block->request - size : size - block->request);
    }
    /* A chunk of a class could not say that it has so much more room than was asked for. */
    size_t room = size >= CLASS_REQUEST_LIMIT ? placement_headroom(block->usable) : 0;
    return resized != NULL ? resized : move_to_grow(block, size, max_size(size, room));
}

static void *try_resize(const struct block *block, size_t size)
{
    return block->chunk != NULL ? resize_small(block, size) : resize_large(block, size);
}

void *block_resize(const struct block *block, size_t size)
{
    if (size > MAX_BLOCK_SIZE) {
        return NULL;
    }
    void *resized = try_resize(block, size);
    if (UNLIKELY(resized == NULL)) {
        make_room_for_retry();
        resized = try_resize(block, size);
    }
    return resized;
}
