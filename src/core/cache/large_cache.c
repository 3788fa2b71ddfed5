#include "core/cache/large_cache.h"

#include "core/large/totals.h"

static struct large_chunk *empty_slot(struct large_cache *cache, size_t slot)
{
    struct large_chunk *chunk = cache->slots[slot].chunk;
    if (chunk != NULL) {
        cache->slots[slot].chunk = NULL;
        STORE(cache->count, LOAD(cache->count) - 1);
        STORE(cache->bytes, LOAD(cache->bytes) - cache->slots[slot].size);
    }
    return chunk;
}

static void flush_slot(struct large_cache *cache, size_t slot)
{
    struct large_chunk *chunk = empty_slot(cache, slot);
    if (chunk != NULL) {
        large_chunk_release(chunk);
    }
}

void *large_cache_take(struct large_cache *cache, const struct request *request)
{
    size_t size = large_chunk_size_for(request->room, request->alignment);
    for (size_t slot = 0; slot < LARGE_SLOTS; slot++) {
        const struct large_chunk *chunk = cache->slots[slot].chunk;
        if (cache->slots[slot].size == size && chunk != NULL &&
            ((uintptr_t)large_chunk_block(chunk) & (request->alignment - 1)) == 0) {
            return large_chunk_reuse(empty_slot(cache, slot), request);
        }
    }
    return NULL;
}

static bool has_room(struct large_cache *cache, struct room *room, size_t size)
{
    size_t lacking = excess_over(LOAD(cache->bytes) + size, cache->room);
    if (lacking != 0 && !room_grow(room, lacking)) {
        return false;
    }
    cache->room += lacking;
    return true;
}

bool large_cache_keep(struct large_cache *cache, struct room *room, struct large_chunk *chunk)
{
    size_t slot = 0;
    while (slot < LARGE_SLOTS &&
           (cache->slots[slot].size != chunk->size || cache->slots[slot].chunk != NULL)) {
        slot++;
    }
    if (slot == LARGE_SLOTS) {
        slot = cache->oldest++ % LARGE_SLOTS;
        flush_slot(cache, slot);
        cache->slots[slot].size = chunk->size;
        return false;
    }
    if (!has_room(cache, room, chunk->size)) {
        return false;
    }
    cache->slots[slot].chunk = chunk;
    STORE(cache->count, LOAD(cache->count) + 1);
    STORE(cache->bytes, LOAD(cache->bytes) + chunk->size);
    return true;
}

void large_cache_flush(struct large_cache *cache)
{
    for (size_t slot = 0; slot < LARGE_SLOTS; slot++) {
        flush_slot(cache, slot);
    }
}

void large_cache_forget(struct large_cache *cache)
{
    for (size_t slot = 0; slot < LARGE_SLOTS; slot++) {
        if (cache->slots[slot].chunk != NULL) {
            large_totals_note(cache->slots[slot].size, 0);
        }
    }
    *cache = (struct large_cache){0};
}
