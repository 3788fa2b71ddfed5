/* Frees chunks and spans into their arenas. See heap.h. */
#include "heap/heap.h"

#include "heap/lease.h"
#include "heap/purge.h"

/* About as many cache misses as a processor can wait for at once. */
enum { GROUP_SIZE = 32 };

/* A smaller arena lies in the processor's caches, where prefetching is only extra work. */
#define UNCACHED_ARENA_SIZE (8 * MIB)

/* Runs of neighbouring chunks, on their way to being freed. */
struct group {
    struct range runs[GROUP_SIZE];
    size_t count;
};

/* Returns neighbouring chunks to their arena, merged with whichever neighbours are free. */
static void release(struct arena *arena, struct range chunks)
{
    struct hole hole = hole_from_used(chunks);
    arena_merge(arena, &hole);
    if (arena != MAIN_ARENA && hole_fills_row(&hole) && !lease_is_worth_keeping(arena)) {
        lease_give_back(arena, &hole);
        return;
    }
    arena_place(arena, &hole);
}

/*
 * Takes the neighbours at the head of a list as one run. Blocks tend to be freed in the order of
 * their allocation or against it, so this saves most of the work on bins.
 */
static struct range take_run(struct cached_chunk **list, size_t size_class)
{
    size_t size = class_size(size_class);
    struct range run = range_at(*list, size);
    for (;;) {
        *list = cached_next(*list, size_class);
        if ((uintptr_t)*list == run.end) {
            run.end += size;
        } else if ((uintptr_t)*list + size == run.start) {
            run.start -= size;
        } else {
            __builtin_prefetch(chunk_at(run.end), 1);
            return run;
        }
    }
}

/* Inlined, because gcc deletes a call that does nothing but prefetch. */
static ALWAYS_INLINE void prefetch_list_neighbours(const struct free_chunk *chunk)
{
    /* The top has no links, and the others' are not checked yet, so these are only numbers. */
    if (chunk != NULL && chunk_size(&chunk->header) >= MIN_CHUNK_SIZE) {
        __builtin_prefetch((void *)((uintptr_t)chunk->next + offsetof(struct free_chunk, previous)),
                           1);
        __builtin_prefetch((void *)((uintptr_t)chunk->previous + offsetof(struct free_chunk, next)),
                           1);
    }
}

/*
 * A merge follows three pointers in a row, each likely a cache miss when blocks die in random
 * order. Taking each step for the whole group first lets the misses overlap.
 */
static void prefetch_merges(const struct arena *arena, const struct range *runs, size_t count)
{
    for (const struct range *run = runs; run < runs + count; run++) {
        if (chunk_previous_is_free(chunk_at(run->start))) {
            __builtin_prefetch(chunk_at(run->start - *footer_before(run->start)), 1);
        }
        const struct free_chunk *after = arena_free_after(arena, run->end);
        prefetch_list_neighbours(after);
        if (after != NULL) {
            __builtin_prefetch(chunk_at(chunk_range(&after->header).end), 1);
        }
    }
    for (const struct range *run = runs; run < runs + count; run++) {
        prefetch_list_neighbours(arena_free_before(arena, run->start));
    }
}

static void release_run(struct arena *arena, struct range run, size_t size_class)
{
    for (uintptr_t at = run.start; at < run.end; at += class_size(size_class)) {
        /* Two threads that free one block at the same instant can both put it in a list. */
        if (UNLIKELY(!chunk_is(chunk_at(at), size_class, CHUNK_CACHED))) {
            report_misuse(FAULT_DOUBLE_FREE, chunk_block(chunk_at(at)));
        }
        chunk_set_state(chunk_at(at), size_class, CHUNK_FREE);
    }
    release(arena, run);
}

/* Frees the runs that share an arena with the last one, under one hold of its lock. */
static void release_one_arenas_runs(struct group *group, size_t size_class)
{
    struct arena *arena = arena_of(chunk_at(group->runs[group->count - 1].start));
    size_t end = group->count;
    for (size_t i = end; i-- > 0;) {
        struct range run = group->runs[i];
        if (chunk_arena_index(chunk_at(run.start)) == arena->index) {
            group->runs[i] = group->runs[--group->count];
            group->runs[group->count] = run;
        }
    }
    lock_acquire(&arena->lock);
    if (arena->size >= UNCACHED_ARENA_SIZE) {
        prefetch_merges(arena, group->runs + group->count, end - group->count);
    }
    for (size_t i = group->count; i < end; i++) {
        release_run(arena, group->runs[i], size_class);
    }
    arena_unlock(arena);
}

void heap_release(struct batch batch, size_t size_class)
{
    struct group group;
    for (struct cached_chunk *list = batch.first; list != NULL;) {
        for (group.count = 0; list != NULL && group.count < GROUP_SIZE; group.count++) {
            group.runs[group.count] = take_run(&list, size_class);
        }
        while (group.count != 0) {
            release_one_arenas_runs(&group, size_class);
        }
    }
}

void heap_release_span(struct chunk *span)
{
    lock_acquire(&MAIN_ARENA->lock);
    if (!state_is_span(chunk_state(span))) {
        report_misuse(FAULT_HEADER, chunk_block(span));
    }
    chunk_format_wide(span, chunk_size(span), CHUNK_FREE);
    release(MAIN_ARENA, chunk_range(span));
    arena_unlock(MAIN_ARENA);
}
