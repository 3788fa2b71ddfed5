#include "core/block/large_block.h"

#include "base/options/options.h"
#include "core/cache/threads.h"
#include "core/heap/publish.h"
#include "core/large/mapping.h"
#include "core/large/totals.h"
#include "core/policy/placement.h"

/*
 * Half of the kernel's usual vm.max_map_count. A process that passes that cannot start a thread or
 * even move its break, so further blocks come from an arena.
 */
enum { MAX_MAPPINGS = 32768 };

bool large_may_be_mapped(size_t size)
{
    size_t most = LOAD(options.max_mappings);
    return size >= LOAD(options.mapping_threshold) && (most == SIZE_MAX || large_count() < most);
}

static void *from_arena(struct thread_cache *cache, const struct request *request,
                        enum growth growth)
{
    struct arena *main_arena = MAIN_ARENA;
    return large_chunk_allocate(cache != NULL ? &cache->arena : &main_arena, request, growth);
}

static void *from_pool(struct thread_cache *cache, const struct request *request)
{
    if (request->alignment > FRAME_SIZE) {
        return NULL;
    }
    struct arena *main_pool = MAIN_ARENA + 1;
    struct arena **pool = cache != NULL ? &cache->pool : &main_pool;
    if (request->size >= ALWAYS_MAPPED) {
        return mapping_allocate_pooled(pool, request);
    }
    return large_chunk_allocate(pool, request, MAY_GROW);
}

static void *from_mapped_memory(struct thread_cache *cache, const struct request *request)
{
    void *block = NULL;
    /* As mallopt(3) says, a threshold applies only where free memory cannot serve. */
    if (LOAD(options.mapping_threshold_is_set) && request->size >= CLASS_REQUEST_LIMIT &&
        request->size < ALWAYS_MAPPED) {
        block = from_arena(cache, request, MAY_NOT_GROW);
    }
    if (block == NULL && placement_wants_pool(request->size)) {
        block = from_pool(cache, request);
    }
    return block == NULL && registry_count() < MAX_MAPPINGS ? mapping_allocate(request) : block;
}

void *large_allocate(const struct request *request)
{
    if (request->room > MAX_BLOCK_SIZE || request->alignment > MAX_BLOCK_SIZE) {
        return NULL;
    }
    struct thread_cache *cache = threads_own_cache();
    void *block = cache != NULL ? large_cache_take(&cache->large, request) : NULL;
    if (block != NULL) {
        return block;
    }
    if (cache != NULL) {
        cache_do_chores(cache);
    }
    block = large_may_be_mapped(request->size + request->alignment - ALIGNMENT)
                ? from_mapped_memory(cache, request)
                : NULL;
    return block != NULL ? block : from_arena(cache, request, MAY_GROW);
}

void *large_resize(void *block, size_t size)
{
    if (!segments_hold(block)) {
        return mapping_resize(block, size);
    }
    struct large_chunk *chunk = large_chunk_find(block);
    if (chunk == NULL) {
        report_misuse(FAULT_DOUBLE_FREE, block);
    }
    bool is_to_be_mapped =
        size >= ALWAYS_MAPPED && LOAD(chunk->request) < ALWAYS_MAPPED && large_may_be_mapped(size);
    return !is_to_be_mapped && large_chunk_resize(chunk, size) ? block : NULL;
}

/* The settings may have changed since it was allocated. */
static bool may_be_cached(const struct large_chunk *chunk)
{
    size_t size = LOAD(chunk->request);
    return large_chunk_is_pooled(chunk) && large_may_be_mapped(chunk->size) &&
           placement_wants_pool(size);
}

size_t large_release_chunk(void *block)
{
    struct large_chunk *chunk = large_chunk_find(block);
    if (chunk == NULL || !large_chunk_claim(chunk)) {
        return 0;
    }
    size_t size = chunk->size;
    struct thread_cache *cache = threads_existing_cache();
    if (cache == NULL || !may_be_cached(chunk) ||
        !large_cache_keep(&cache->large, &cache->room, chunk)) {
        large_chunk_release(chunk);
        purge_request_if_tick_is_due();
    }
    return size;
}

size_t large_release_mapping(void *block)
{
    struct mapping *mapping = mapping_claim(block);
    if (mapping == NULL) {
        return 0;
    }
    size_t size = range_size(mapping->memory);
    mapping_release(mapping);
    purge_request_if_tick_is_due();
    return size;
}
