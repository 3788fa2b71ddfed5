/* The invariants of the lists of cached chunks: those of runs, depots and this thread. */
#include "tools/inspect/check.h"

#include "core/cache/threads.h"
#include "core/heap/depot.h"

static const struct range anywhere = {0, UINTPTR_MAX};

static bool is_cached_chunk(const void *address, size_t size_class)
{
    const struct chunk *chunk = address;
    return points_at_chunk(address) && chunk_class(chunk) == size_class &&
           chunk_is(chunk, size_class, CHUNK_CACHED);
}

/* A list holds cached chunks of its class, and is as long as it says. */
static void check_batch(struct damage *damage, struct batch batch, size_t size_class,
                        struct range within)
{
    const struct cached_chunk *chunk = batch.first;
    const void *where = chunk;
    for (size_t i = 0; i < batch.count; i++) {
        if (!expect(damage, is_cached_chunk(chunk, size_class), FAULT_LINK, where)) {
            return;
        }
        expect(damage, range_contains(within, (uintptr_t)chunk), FAULT_LINK, where);
        where = chunk_block(&chunk->header);
        chunk = cached_unmask(chunk, chunk_key(&chunk->header, size_class));
    }
    expect(damage, chunk == NULL, FAULT_LINK, where);
}

void check_run(struct damage *damage, const struct run *run, struct range range)
{
    size_t size = class_size(run->size_class);
    expect(damage, run->free_bytes < run->size, "a run is wholly free", (void *)range.start);
    check_batch(damage, (struct batch){run->first_free, run->free_bytes / size}, run->size_class,
                range);
}

static void check_depot(struct damage *damage, const struct arena *arena)
{
    size_t unfound = depot_bytes(arena);
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        const struct depot_batch *head = depot_first_batch(arena, size_class);
        for (const void *where = head; head != NULL; head = depot_next_batch(head, size_class)) {
            if (!expect(damage, is_cached_chunk(head, size_class), FAULT_LINK, where)) {
                return;
            }
            where = chunk_block(&head->chunk.header);
            struct batch batch = {(struct cached_chunk *)head, LOAD(head->chunk.header.request)};
            size_t bytes = batch.count * class_size(size_class);
            if (!expect(damage, bytes != 0 && bytes <= unfound, FAULT_LINK, where)) {
                return;
            }
            check_batch(damage, batch, size_class, anywhere);
            unfound -= bytes;
        }
    }
    expect(damage, unfound == 0, "a depot's count disagrees with its batches", NULL);
}

void check_lists(struct damage *damage)
{
    for (unsigned i = 0; i < LOAD(arena_count); i += 2) {
        check_depot(damage, &arenas[i]);
    }
    const struct thread_cache *cache = threads_existing_cache();
    for (size_t size_class = CLASS_FIRST; cache != NULL && size_class < CLASS_COUNT; size_class++) {
        check_batch(damage, cache_list(cache, size_class), size_class, anywhere);
        check_batch(damage, cache_backup(cache, size_class), size_class, anywhere);
    }
}
