#include "core/large/large_chunk.h"

#include "core/heap/heap.h"
#include "core/heap/publish.h"
#include "core/heap/resize.h"
#include "core/large/prepare.h"
#include "core/large/totals.h"

static uint32_t seal_for(const struct large_chunk *chunk, enum chunk_state state)
{
    return tag_for(chunk_key(&chunk->seal, CLASS_OF_SEAL), state);
}

enum chunk_state large_chunk_state(const struct large_chunk *chunk)
{
    const struct chunk *seal = &chunk->seal;
    uint32_t tag = atomic_load_explicit(&seal->tag, memory_order_acquire);
    /* The tag covers none of these. */
    size_t damage = (chunk_class(seal) ^ CLASS_OF_SEAL) | LOAD(seal->request) | LOAD(seal->place);
    return (enum chunk_state)(tag ^ seal_for(chunk, CHUNK_IN_USE) ^ (uint32_t)damage);
}

struct large_chunk *large_chunk_find(const void *block)
{
    struct large_chunk *chunk = (struct large_chunk *)block - 1;
    if (large_chunk_state(chunk) != CHUNK_SEALED) {
        return NULL;
    }
    if (UNLIKELY(chunk_class(&chunk->header) != CLASS_WIDE ||
                 chunk_state(&chunk->header) != CHUNK_LARGE)) {
        report_misuse(FAULT_HEADER, block);
    }
    return chunk;
}

/*
 * An odd number of cache lines, or arrays that are walked in step would fight for the same cache
 * sets. A block that starts with a page ends with one, so that the program may protect all of it.
 */
size_t large_chunk_size_for(size_t room, size_t alignment)
{
    room = alignment >= page_size ? align_up(room, page_size) : room;
    return align_up(sizeof(struct large_chunk) + room, CACHE_LINE) | CACHE_LINE;
}

static void *hand_out(struct large_chunk *chunk, const struct request *request, struct range zeros)
{
    struct range block = range_at(large_chunk_block(chunk), large_chunk_usable_size(chunk));
    chunk->huge_taken = large_prepare(block, request->contents, zeros);
    STORE(chunk->request, request->size);
    atomic_store_explicit(&chunk->seal.tag, seal_for(chunk, CHUNK_SEALED), memory_order_release);
    return large_chunk_block(chunk);
}

void *large_chunk_allocate(struct arena **home, const struct request *request, enum growth growth)
{
    struct order order = {.kind = ORDER_WIDE,
                          .fit = {large_chunk_size_for(request->room, request->alignment),
                                  max_size(request->alignment, CACHE_LINE),
                                  sizeof(struct large_chunk)},
                          .growth = growth,
                          .state = CHUNK_LARGE};
    if (!heap_take(home, &order)) {
        return NULL;
    }
    struct large_chunk *chunk = (struct large_chunk *)order.memory.start;
    if (large_chunk_is_pooled(chunk)) {
        large_totals_note(0, chunk->size);
    }
    return hand_out(chunk, request, order.zeros);
}

void *large_chunk_reuse(struct large_chunk *chunk, const struct request *request)
{
    /* The block before it may have overflowed meanwhile. */
    if (UNLIKELY(large_chunk_state(chunk) != CHUNK_CACHED ||
                 chunk_state(&chunk->header) != CHUNK_LARGE)) {
        report_misuse(FAULT_HEADER, large_chunk_block(chunk));
    }
    return hand_out(chunk, request, (struct range){0});
}

bool large_chunk_claim(struct large_chunk *chunk)
{
    uint32_t sealed = seal_for(chunk, CHUNK_SEALED);
    if (!atomic_compare_exchange_strong(&chunk->seal.tag, &sealed, seal_for(chunk, CHUNK_CACHED))) {
        return false;
    }
    huge_release(chunk->huge_taken);
    return true;
}

void large_chunk_release(struct large_chunk *chunk)
{
    if (UNLIKELY(chunk_state(&chunk->header) != CHUNK_LARGE)) {
        report_misuse(FAULT_HEADER, large_chunk_block(chunk));
    }
    struct arena *arena = arena_of(&chunk->header);
    struct range range = chunk_range(&chunk->header);
    if (arena_is_pool(arena)) {
        large_totals_note(chunk->size, 0);
    }
    lock_acquire(&arena->lock);
    chunk_format_wide(&chunk->header, chunk->size, CHUNK_FREE);
    arena_release(arena, range);
    arena_unlock(arena);
}

static bool grow(struct large_chunk *chunk, size_t size)
{
    size_t room = max_size(size, placement_headroom(large_chunk_usable_size(chunk)));
    return wide_chunk_grow(&chunk->header, large_chunk_size_for(size, ALIGNMENT),
                           large_chunk_size_for(room, ALIGNMENT));
}

bool large_chunk_resize(struct large_chunk *chunk, size_t size)
{
    size_t old_size = chunk->size;
    size_t usable = large_chunk_usable_size(chunk);
    bool shrinks = size < LOAD(chunk->request) && placement_headroom(size) + page_size < usable;
    if (size > usable && !grow(chunk, size)) {
        return false;
    }
    STORE(chunk->request, size);
    if (shrinks) {
        wide_chunk_shrink(&chunk->header, large_chunk_size_for(size, ALIGNMENT));
    }
    if (chunk->size != old_size && large_chunk_is_pooled(chunk)) {
        large_totals_note(old_size, chunk->size);
    }
    return true;
}
