#include "core/heap/tidy.h"

#include "base/options/options.h"
#include "core/heap/depot.h"
#include "core/heap/growth.h"
#include "core/heap/heap.h"
#include "core/heap/lease.h"

/* The arenas from this index on have been tidied. */
static unsigned untidy_arenas;
/* Counted beforehand, because other threads may fill a depot as fast as it is drained. */
static size_t undrained_chunks[MAX_ARENAS];
static size_t suspected_at; /* the most that was in use since the runs were last looked at */

/* False if there was nothing left to do. */
static bool take_step(struct arena *arena)
{
    size_t *undrained = &undrained_chunks[arena->index];
    if (*undrained != 0) {
        bool has_more = heap_drain_depot(arena, CHUNKS_PER_STEP);
        *undrained = has_more ? excess_over(*undrained, CHUNKS_PER_STEP) : 0;
        return true;
    }
    lock_acquire(&arena->lock);
    bool more = runs_dissolve(arena, RUNS_PER_STEP) == RUNS_PER_STEP;
    if (!more && arena->empty_lease != NULL) {
        lease_give_back(arena, arena->empty_lease);
    }
    arena_report_and_unlock(arena);
    return more;
}

static void mark_runs(void (*mark)(struct arena *arena))
{
    untidy_arenas = atomic_load(&arena_count);
    for (struct arena *arena = arenas; arena < arenas + untidy_arenas; arena++) {
        lock_acquire(&arena->lock);
        mark(arena);
        lock_release(&arena->lock);
    }
}

void tidy_start(void)
{
    mark_runs(runs_review);
    for (unsigned i = 0; i < untidy_arenas; i++) {
        undrained_chunks[i] = depot_chunks(&arenas[i]);
    }
}

/* Sparse runs hold pages that the budget may have no room for. */
static void mark_runs_over_budget(void)
{
    size_t in_use = budget_in_use();
    suspected_at = max_size(suspected_at, in_use);
    if (budget_is_fixed()) {
        mark_runs(runs_give_up);
    } else if (in_use != suspected_at && budget_has_settled(suspected_at)) {
        suspected_at = in_use;
        mark_runs(runs_suspect);
    }
}

void tidy_some(struct effort *effort)
{
    if (untidy_arenas == 0 && budget_excess(KEPT_RUNS) != 0) {
        mark_runs_over_budget();
    }
    /* The main arena comes last, since the others give their leases back to it. */
    while (untidy_arenas != 0 && effort_is_left(effort)) {
        untidy_arenas -= !take_step(&arenas[untidy_arenas - 1]);
        effort_spend(effort);
    }
}

void tidy_everything(void)
{
    /* First, since a depot may hold chunks of any arena, and they may leave its runs sparse. */
    for (unsigned i = 0; i < atomic_load(&arena_count); i++) {
        heap_drain_depot(&arenas[i], depot_chunks(&arenas[i]));
    }
    mark_runs(runs_give_up);
    tidy_some(UNLIMITED_EFFORT);
}

void tidy_top(void)
{
    size_t pad = LOAD(options.top_pad);
    lock_acquire(&MAIN_ARENA->lock);
    if (budget_is_fixed() && main_arena_top_size() > LOAD(options.retain) + 2 * pad) {
        main_arena_shrink_top(max_size(pad, excess_over(LOAD(options.retain), MOST_PER_STEP)));
    } else {
        main_arena_shed_frames(pad);
    }
    arena_report_and_unlock(MAIN_ARENA);
}

void tidy_address_space(size_t pad)
{
    lock_acquire(&MAIN_ARENA->lock);
    main_arena_shrink_top(pad);
    main_arena_unmap_segments();
    arena_report(MAIN_ARENA);
    lock_release(&MAIN_ARENA->lock);
}
