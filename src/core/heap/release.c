#include "core/heap/release.h"

#include "base/libc.h"
#include "core/heap/depot.h"
#include "core/heap/publish.h"
#include "core/heap/splice.h"

/* A batch on its way back. */
struct giving {
    size_t size_class;
    struct cached_chunk *list;
    size_t left;
};

/* Takes the loose chunks at the head of the list that are neighbours. */
static void release_loose(struct arena *arena, struct giving *giving)
{
    size_t size = class_size(giving->size_class);
    struct range chunks = range_at(giving->list, size);
    for (;;) {
        struct cached_chunk *next = cached_next(giving->list, giving->size_class);
        chunk_set_state(&giving->list->header, giving->size_class, CHUNK_FREE);
        giving->list = next;
        bool touches = (uintptr_t)next == chunks.end || (uintptr_t)next + size == chunks.start;
        if (--giving->left == 0 || !touches || run_of(&next->header) != NULL) {
            break;
        }
        chunks = range_hull(chunks, range_at(next, size));
    }
    arena_release(arena, chunks);
}

/* Takes one or more chunks from the head of the list. */
static ALWAYS_INLINE void take_back(struct arena *arena, struct giving *giving)
{
    struct run *run = class_has_runs(giving->size_class) ? run_of(&giving->list->header) : NULL;
    if (UNLIKELY(run == NULL)) {
        release_loose(arena, giving);
    } else {
        giving->list = run_give(arena, run, giving->list, &giving->left);
    }
}

/* Takes the chunks of one arena, whose lock is held, and returns the others. */
static ALWAYS_INLINE struct batch take_back_own(struct arena *arena, struct batch batch,
                                                size_t size_class)
{
    struct giving giving = {size_class, batch.first, batch.count};
    struct batch others = {0};
    while (giving.left != 0 && giving.list != NULL) {
        struct chunk *chunk = &giving.list->header;
        if (LIKELY(chunk_arena_index(chunk) == arena->index)) {
            take_back(arena, &giving);
        } else {
            giving.list = cached_next(giving.list, size_class);
            giving.left--;
            others = (struct batch){cached_link(chunk, size_class, others.first), others.count + 1};
        }
    }
    /* Two threads that free one block at the same instant join their lists. */
    if (UNLIKELY(giving.left != 0 || giving.list != NULL)) {
        report_misuse(FAULT_DOUBLE_FREE, chunk_block(&batch.first->header));
    }
    size_t bytes = (batch.count - others.count) * class_size(size_class);
    if (class_has_runs(size_class)) {
        struct run_class *runs = runs_of_class(arena->runs, size_class);
        runs->handed_out = excess_over(runs->handed_out, bytes);
    }
    return others;
}

void heap_release(struct batch batch, size_t size_class)
{
    while (batch.count != 0) {
        struct arena *arena = arena_of(&batch.first->header);
        lock_acquire(&arena->lock);
        batch = take_back_own(arena, batch, size_class);
        arena_unlock(arena);
    }
}

bool heap_drain_depot(const struct arena *arena, size_t count)
{
    while (count != 0) {
        size_t size_class = 0;
        struct batch batch = depot_take_any(arena, &size_class);
        if (batch.count == 0) {
            return false;
        }
        heap_release(batch, size_class);
        count = excess_over(count, batch.count);
    }
    return true;
}

/*
 * Runs keep blocks closer together, so theirs need a depot only to pass between threads. A single
 * chunk saves nobody much there, and might merge.
 */
static bool suits_depot(struct batch batch)
{
    return batch.count > 1 && (!libc_is_single_threaded() || run_of(&batch.first->header) == NULL);
}

void heap_give(struct batch batch, size_t size_class)
{
    if (!suits_depot(batch) || !depot_give(arena_of(&batch.first->header), batch, size_class)) {
        heap_release(batch, size_class);
    }
}

void heap_release_frames(struct arena *pool, struct range frames)
{
    /* The block may never have reached the place of the end marker. */
    *(volatile char *)(frames.end - 1) = 0;
    lock_acquire(&pool->lock);
    splice_in(pool, (struct extent){frames, .is_mapped = true});
    arena_unlock(pool);
}
