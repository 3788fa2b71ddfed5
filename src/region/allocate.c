/* The exported calls that allocate, resize and free, and the choice between holes and growth. */
#include "mymalloc/region.h"

#include "region/chunks.h"
#include "region/growth.h"
#include "region/locks.h"
#include "region/walk.h"

#include <string.h>

struct request {
    void *block; /* the one to resize, or NULL */
    size_t size;
    bool may_grow;
    size_t shortfall; /* set when growth would help: what the newest segment lacks */
};

/* True if the last step failed for lack of room, in which case the call goes on. */
static bool only_lacked_room(struct call *call)
{
    if (call->status != MYMALLOC_REGION_FULL) {
        return false;
    }
    call->status = MYMALLOC_REGION_OK;
    return true;
}

static bool find_tail(struct call *call, struct tail *tail)
{
    return check_segments(call) && chunks_find_tail(call, call->region->newest, tail);
}

static struct chunk *ask_for_growth(struct call *call, struct request *request, size_t available)
{
    request->shortfall = excess_over(chunk_size_for(call->region, request->size), available);
    call_fail(call, MYMALLOC_REGION_FULL, NULL);
    return NULL;
}

/* Tries in order: in place, in place by growth, in the first hole that fits, by growth. */
static struct chunk *place(struct call *call, struct request *request)
{
    struct tail tail;
    struct chunk *old = NULL;
    request->shortfall = 0;
    if (request->block != NULL) {
        old = find_block(call, request->block);
        if (old == NULL || chunks_resize_in_place(call, old, request->size)) {
            return old;
        }
        if (!only_lacked_room(call) || (request->may_grow && !find_tail(call, &tail))) {
            return NULL;
        }
        if (request->may_grow && tail.last_used == old) {
            size_t held = chunk_size_for(call->region, old->block_size);
            return ask_for_growth(call, request, held + tail.free_bytes);
        }
    }
    struct chunk *chunk =
        old == NULL ? chunks_allocate(call, request->size) : chunks_move(call, old, request->size);
    if (chunk == NULL && request->may_grow && only_lacked_room(call) && find_tail(call, &tail)) {
        return ask_for_growth(call, request, tail.free_bytes);
    }
    return chunk;
}

/* Other threads go on while this one waits or grows, so each round starts from the beginning. */
static struct chunk *place_during_turn(struct call *call, struct request *request)
{
    while (call_resume(call) && check_region_if_asked(call)) {
        struct chunk *chunk = place(call, request);
        if (request->shortfall == 0) {
            return chunk;
        }
        size_t whole = chunk_size_for(call->region, request->size);
        request->may_grow = growth_extend(call, request->shortfall, whole);
        if (call_met_damage(call)) {
            break;
        }
    }
    return NULL;
}

static struct chunk *place_with_growth(struct call *call, struct request *request)
{
    struct chunk *chunk = place(call, request);
    if (request->shortfall == 0) {
        return chunk;
    }
    struct turn turn;
    if (!region_take_turn(&turn, call->region)) {
        request->may_grow = false;
        return only_lacked_room(call) ? place(call, request) : NULL;
    }
    chunk = place_during_turn(call, request);
    region_end_turn(&turn);
    return chunk;
}

static void *serve(struct call *call, struct mymalloc_region *region, void *block, size_t size)
{
    if (!call_begin(call, region) || !check_region_if_asked(call)) {
        return NULL;
    }
    if (size == 0 || size > REGION_SIZE_LIMIT) {
        call_fail(call, size == 0 ? MYMALLOC_REGION_BAD_ARGUMENT : MYMALLOC_REGION_FULL, NULL);
        return NULL;
    }
    struct request request = {
        .block = block, .size = size, .may_grow = region->source.grow != NULL};
    const struct chunk *chunk = place_with_growth(call, &request);
    return chunk == NULL ? NULL : chunk_block(chunk);
}

EXPORT void *mymalloc_region_allocate(struct mymalloc_region *region, size_t size)
{
    struct call call;
    void *block = serve(&call, region, NULL, size);
    call_end(&call, "allocate(%zu) = %p", size, block);
    return block;
}

EXPORT void *mymalloc_region_allocate_zeroed(struct mymalloc_region *region, size_t count,
                                             size_t size)
{
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total)) {
        total = SIZE_MAX;
    }
    void *block = mymalloc_region_allocate(region, total);
    return block == NULL ? NULL : memset(block, 0, total);
}

EXPORT void *mymalloc_region_resize(struct mymalloc_region *region, void *block, size_t size)
{
    if (block != NULL && size == 0) {
        mymalloc_region_free(region, block);
        return NULL;
    }
    struct call call;
    void *resized = serve(&call, region, block, size);
    call_end(&call, "resize(%p, %zu) = %p", block, size, resized);
    return resized;
}

EXPORT enum mymalloc_region_status mymalloc_region_free(struct mymalloc_region *region, void *block)
{
    struct call call;
    if (call_begin(&call, region) && check_region_if_asked(&call) && block != NULL) {
        struct chunk *chunk = find_block(&call, block);
        if (chunk != NULL) {
            chunks_release(&call, chunk);
        }
    }
    return call_end(&call, "free(%p)", block);
}
