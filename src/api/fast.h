/* The fast paths that the malloc family, the operators and the sampling modes share. Owns no state.
 */
#pragma once

#include "core/cache/thread_cache.h"
#include "core/heap/resize.h"
#include "core/heap/segment.h"

#include <string.h>

static ALWAYS_INLINE void *allocate_fast(size_t size, _Atomic size_t *limit)
{
    if (UNLIKELY(size >= LOAD(*limit))) {
        return NULL;
    }
    return cache_pop(this_cache, class_from_table(size), size);
}

static ALWAYS_INLINE void *allocate_aligned_fast(size_t size, size_t alignment,
                                                 _Atomic size_t *limit)
{
    if (size >= LOAD(*limit) || !has_aligned_class(size, alignment)) {
        return NULL;
    }
    bool plain = alignment <= ALIGNMENT;
    return cache_pop(this_cache, plain ? class_from_table(size) : aligned_class_of(size, alignment),
                     size);
}

static ALWAYS_INLINE bool release_fast(void *block)
{
    return LIKELY(fast_range_holds(block) && cache_push(this_cache, chunk_of_block(block)));
}

/* The same, with the start of the range read from elsewhere. */
static ALWAYS_INLINE bool release_fast_from(void *block, _Atomic uintptr_t *first_block)
{
    return LIKELY(granule_of(block, LOAD(*first_block)) < LOAD(break_range.fast_granules) &&
                  cache_push(this_cache, chunk_of_block(block)));
}

/* Where the break is blocked, this is the usual way of a free. */
static ALWAYS_INLINE bool release_fast_elsewhere(void *block)
{
    return fast_frames_hold(block) && cache_push(this_cache, chunk_of_block(block));
}

/* Tries that, and then the slow path. */
void release_elsewhere(void *block, const char *function);

static ALWAYS_INLINE void release_or_dispatch(void *block, const char *function)
{
    if (!release_fast(block) && block != NULL) {
        release_elsewhere(block, function);
    }
}

/* The class of a block that is in use in an arena, and CLASS_WIDE for any other address. */
static ALWAYS_INLINE size_t live_class(const void *block)
{
    if (UNLIKELY(!fast_range_holds(block) && !fast_frames_hold(block))) {
        return CLASS_WIDE;
    }
    size_t size_class = chunk_class(chunk_of_block(block));
    return chunk_is(chunk_of_block(block), size_class, CHUNK_IN_USE) ? size_class : CLASS_WIDE;
}

/* The two resizes that need no lock: within the chunk, and to a cached one. NULL for any other. */
static ALWAYS_INLINE void *resize_fast(void *block, size_t size, _Atomic size_t *limit)
{
    size_t size_class = live_class(block);
    if (size_class == CLASS_WIDE || size == 0 || size >= LOAD(*limit)) {
        return NULL;
    }
    struct chunk *chunk = chunk_of_block(block);
    size_t usable = class_usable_size(size_class);
    if (size <= usable) {
        if (size < chunk_request(chunk) && tail_is_worthwhile(usable - size, usable)) {
            return NULL;
        }
        chunk_set_request(chunk, size);
        return block;
    }
    if (may_have_free_neighbour(chunk)) {
        return NULL;
    }
    void *moved = cache_pop(this_cache, class_from_table(room_for_move(usable, size)), size);
    if (moved != NULL) {
        memcpy(moved, block, usable);
        release_or_dispatch(block, "realloc");
    }
    return moved;
}
