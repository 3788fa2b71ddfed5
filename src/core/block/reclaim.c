#include "core/block/reclaim.h"

#include "core/cache/threads.h"
#include "core/heap/depot.h"
#include "core/heap/purge.h"
#include "core/heap/release.h"
#include "core/heap/shrink.h"
#include "core/large/mapping_pages.h"
#include "core/pages/footprint.h"
#include "core/policy/placement.h"
#include "core/policy/retention.h"
#include "core/policy/tick.h"

enum {
    /* About one batch. */
    CHUNKS_PER_STEP = 128,
    /* A helper thread that was asked stays for the tick under way, and a whole one after it. */
    TICKS_TO_STAY = 2,
};

static void (*_Atomic wake_delegate)(void);
static _Atomic bool delegate_was_asked;

/* What the last tick has left to do. Depots are counted then, since they may refill as fast. */
static _Atomic bool has_chores;
static _Atomic size_t undrained_chunks[MAX_ARENA_PAIRS];

/* This thread's at once, and the others' at their next slow calls. */
static void flush_caches(void)
{
    struct thread_cache *cache = threads_existing_cache();
    if (cache != NULL) {
        cache_flush(cache, heap_release);
    }
    cache_request_flush();
}

static void plan_chores(void)
{
    for (unsigned i = 0; i < atomic_load(&arena_count); i += 2) {
        STORE(undrained_chunks[i / 2], depot_chunks(&arenas[i]));
    }
    has_chores = true;
}

static void drain_depots(struct effort *effort)
{
    for (unsigned i = 0; i < atomic_load(&arena_count); i += 2) {
        _Atomic size_t *left = &undrained_chunks[i / 2];
        while (LOAD(*left) != 0 && effort_is_left(effort)) {
            bool has_more = heap_drain_depot(&arenas[i], CHUNKS_PER_STEP);
            STORE(*left, has_more ? excess_over(LOAD(*left), CHUNKS_PER_STEP) : 0);
            effort_spend(effort, COST_OF_RUN);
        }
    }
}

/* Returns how many were over. */
static unsigned take_ticks(void)
{
    unsigned ticks = tick_take();
    if (ticks > 1) {
        flush_caches(); /* the program has paused, and its rounds may be over */
    }
    if (ticks != 0) {
        retention_decay(ticks);
        threads_retire_some_dead();
        mapping_pages_retry();
        plan_chores();
    }
    return ticks;
}

static void work(struct effort *effort)
{
    bool does_chores = LOAD(has_chores) && atomic_exchange(&has_chores, false);
    purge_excess(effort);
    if (does_chores) {
        drain_depots(effort);
        purge_excess(effort);
        purge_stale(effort);
    }
    if (does_chores && !effort_is_left(effort)) {
        has_chores = true;
    }
}

void reclaim_some(size_t size)
{
    STORE(purge_is_requested, false);
    void (*wake)(void) = atomic_load(&wake_delegate);
    if (wake != NULL) {
        delegate_was_asked = true;
        wake();
        return;
    }
    struct effort effort = effort_after(size);
    take_ticks();
    work(&effort);
    if (!effort_is_left(&effort)) {
        purge_request();
    }
}

void reclaim_delegate(void (*wake)(void))
{
    atomic_store(&wake_delegate, wake);
    purge_request();
}

unsigned reclaim_in_background(void)
{
    static unsigned ticks_to_stay;
    struct effort effort = effort_after(0);
    unsigned ticks = take_ticks();
    ticks_to_stay = atomic_exchange(&delegate_was_asked, false)
                        ? TICKS_TO_STAY
                        : (unsigned)excess_over(ticks_to_stay, ticks != 0);
    work(&effort);
    if (ticks != 0) {
        purge_request(); /* the next slow path then tells that the program is still at work */
    }
    if (!effort_is_left(&effort)) {
        return RECLAIM_BREATHER_MS;
    }
    return ticks_to_stay != 0 || retention_has_surplus() ? tick_time_left() : 0;
}

static void visit_arenas(void (*visit)(struct arena *arena))
{
    for (struct arena *arena = arenas; arena < arenas + atomic_load(&arena_count); arena++) {
        lock_acquire(&arena->lock);
        visit(arena);
        arena_unlock(arena);
    }
}

void reclaim_for_settings(void)
{
    flush_caches();
    visit_arenas(arena_publish);
    plan_chores();
    work(UNLIMITED_EFFORT);
    retention_reset();
}

/* In steps, so that other threads get their turns at the lock. */
static void dissolve_runs(struct arena *arena)
{
    for (size_t steps = arena->resting_bytes / (SLOT_SIZE / 4) / RUNS_PER_STEP + 1;
         steps-- != 0 && runs_dissolve(arena, RUN_THIN, RUNS_PER_STEP) +
                                 runs_dissolve(arena, RUN_SPARSE, RUNS_PER_STEP) !=
                             0;) {
        arena_unlock(arena);
        lock_acquire(&arena->lock);
    }
}

bool reclaim_all(size_t pad)
{
    size_t footprint = footprint_now();
    flush_caches();
    threads_retire_all_dead();
    plan_chores();
    drain_depots(UNLIMITED_EFFORT);
    visit_arenas(dissolve_runs);
    mapping_pages_retry();
    shrink_everything(pad);
    bool any = purge_everything();
    retention_reset();
    placement_reset();
    return any || footprint_now() < footprint;
}
