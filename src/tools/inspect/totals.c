#include "tools/inspect/totals.h"

#include "core/cache/threads.h"
#include "core/heap/depot.h"

static void add_own_cache(struct arena_totals *totals, const struct thread_cache *cache)
{
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        size_t count = cache_list(cache, size_class).count + cache_backup(cache, size_class).count;
        totals->cached_chunks += count;
        totals->cached_bytes += count * class_size(size_class);
    }
}

static void add_arena(struct arena_totals *totals, struct arena *arena)
{
    lock_acquire(&arena->lock);
    totals->size += arena->size;
    totals->free_bytes += arena->free_bytes + arena->resting_bytes;
    totals->free_chunks += arena->free_chunks + arena->resting_chunks;
    if (arena == MAIN_ARENA && arena->top != NULL) {
        totals->top_bytes += (uintptr_t)arena->top_marker - (uintptr_t)arena->top;
    }
    totals->cached_bytes += depot_bytes(arena);
    totals->cached_chunks += depot_chunks(arena);
    lock_release(&arena->lock);

    size_t unheld = arena == MAIN_ARENA ? space_unheld() : 0;
    totals->size += unheld;
    totals->free_bytes += unheld;

    const struct thread_cache *cache = threads_existing_cache();
    if (cache != NULL && cache->arena == arena) {
        add_own_cache(totals, cache);
    }
}

struct arena_totals totals_of_arena(unsigned pair)
{
    struct arena_totals totals = {0};
    add_arena(&totals, &arenas[2 * (size_t)pair]);
    return totals;
}

struct arena_totals totals_of_all_arenas(void)
{
    struct arena_totals totals = {0};
    for (unsigned i = 0; i < atomic_load(&arena_count); i += 2) {
        add_arena(&totals, &arenas[i]);
    }
    return totals;
}
