/* Takes chunks and spans back into their arenas. See also heap.h. */
#include "core/heap/release.h"

#include "base/libc.h"
#include "core/heap/depot.h"
#include "core/heap/heap.h"
#include "core/heap/lease.h"

struct range release_chunks(struct arena *arena, struct range chunks)
{
    struct range hole = arena_merge(arena, chunks);
    arena_settle(arena, hole, chunks);
    if (arena != MAIN_ARENA && hole_fills_row(hole)) {
        lease_note_empty(arena, (struct free_chunk *)hole.start);
    } else if (hole.start == (uintptr_t)arena->top && chunks.start - hole.start >= FRAME_SIZE) {
        /* The top has joined a hole whose frames may have been returned long ago. */
        budget_ask_for_work();
    }
    return hole;
}

/* A batch on its way back. */
struct giving {
    size_t size_class;
    struct cached_chunk *list;
    size_t left;
};

/* Takes the loose chunks at the head of the list that are neighbours. Returns their company. */
static size_t release_loose(struct arena *arena, struct giving *giving)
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
    /* As if the whole slot were as thinly used as the hole that they leave. */
    return SLOT_SIZE * range_size(chunks) / range_size(release_chunks(arena, chunks));
}

/* Takes one or more chunks from the head of the list. Returns their company. */
static ALWAYS_INLINE size_t take_back(struct arena *arena, struct giving *giving)
{
    struct run *run = class_has_runs(giving->size_class) ? run_of(&giving->list->header) : NULL;
    if (UNLIKELY(run == NULL)) {
        return release_loose(arena, giving);
    }
    size_t company = (size_t)(run->size - run->free_bytes);
    giving->list = run_give(arena, run, giving->list, &giving->left);
    return company;
}

/* Takes the chunks of one arena, whose lock is held, and returns the others. */
static ALWAYS_INLINE struct batch take_back_own(struct arena *arena, struct batch batch,
                                                size_t size_class, size_t *company)
{
    struct giving giving = {size_class, batch.first, batch.count};
    struct batch others = {0};
    while (giving.left != 0 && giving.list != NULL) {
        struct chunk *chunk = &giving.list->header;
        if (LIKELY(chunk_arena_index(chunk) == arena->index)) {
            *company = min_size(*company, take_back(arena, &giving));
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
        struct run_class *runs = runs_of_class(&arena->runs, size_class);
        runs->handed_out = excess_over(runs->handed_out, bytes);
    }
    return others;
}

/* Returns the least company that any of the chunks had. */
static size_t give_to_arenas(struct batch batch, size_t size_class)
{
    size_t company = SLOT_SIZE;
    while (batch.count != 0) {
        struct arena *arena = arena_of(&batch.first->header);
        lock_acquire(&arena->lock);
        batch = take_back_own(arena, batch, size_class, &company);
        arena_report_and_unlock(arena);
    }
    return company;
}

bool heap_drain_depot(const struct arena *arena, size_t count)
{
    while (count != 0) {
        size_t size_class = 0;
        struct batch batch = depot_take_any(arena, &size_class);
        if (batch.count == 0) {
            return false;
        }
        give_to_arenas(batch, size_class);
        count = excess_over(count, batch.count);
    }
    return true;
}

/* Runs keep blocks closer together, so theirs need a depot only to pass between threads. */
static bool suits_depot(struct batch batch)
{
    return !libc_is_single_threaded() || run_of(&batch.first->header) == NULL;
}

struct receipt heap_give(struct batch batch, size_t size_class, bool lasting)
{
    if (batch.count == 0) {
        return (struct receipt){0};
    }
    struct arena *arena = arena_of(&batch.first->header);
    bool wanted = arena_note_given(arena, batch.count * class_size(size_class));
    bool rests = !lasting && suits_depot(batch) && depot_give(arena, batch, size_class);
    return (struct receipt){rests ? SLOT_SIZE : give_to_arenas(batch, size_class), wanted};
}

void heap_release_span(struct chunk *span)
{
    lock_acquire(&MAIN_ARENA->lock);
    if (!state_is_span(chunk_state(span))) {
        report_misuse(FAULT_HEADER, chunk_block(span));
    }
    chunk_format_wide(span, chunk_size(span), CHUNK_FREE);
    release_chunks(MAIN_ARENA, chunk_range(span));
    arena_report(MAIN_ARENA);
    lock_release(&MAIN_ARENA->lock);
}
