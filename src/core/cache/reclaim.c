#include "core/cache/reclaim.h"

#include "core/cache/shedding.h"
#include "core/cache/threads.h"
#include "core/heap/tidy.h"
#include "core/mapping/spares.h"
#include "core/pages/footprint.h"
#include "core/pages/purge.h"

enum {
    /* Too short for anyone to notice, and enough to keep up with any run of frees. */
    STEPS_PER_CALL = 64,
    MICROSECONDS_PER_CALL = 500,
    /* A thread in a burst of frees comes back for more work sooner than this. */
    BURST_GAP_MS = 20,
    /* It takes two ticks to find a run unwanted, and two more to find its pages stale. */
    TICKS_TO_SETTLE = 4,
};

static struct lock lock;

static void (*_Atomic wake_delegate)(void);
static _Atomic bool delegate_was_asked;

/*
 * Threads that find the lock taken still return frames, because its holder may have lost its
 * processor for longer than their burst of frees lasts. A freeze keeps them out, and waits for
 * them.
 */
static _Atomic uint32_t helpers;
static _Atomic unsigned freezes;

void reclaim_freeze(void)
{
    lock_acquire(&lock);
    freezes++;
    for (uint32_t count; (count = helpers) != 0;) {
        os_wait(&helpers, count);
    }
}

void reclaim_thaw(void)
{
    freezes--;
    lock_release(&lock);
}

void reclaim_forget_other_threads(void)
{
    helpers = 0;
}

static void purge_frames_and_parts(struct effort *effort)
{
    purge_whole_frames(effort);
    purge_settled_frames(effort);
}

static void help(void (*purge)(struct effort *effort), struct effort *effort)
{
    helpers++;
    if (freezes == 0) {
        purge(effort);
    }
    if (--helpers == 0 && freezes != 0) {
        os_wake_one(&helpers);
    }
}

/* This thread's at once, and the others' at their next slow calls. */
static void flush_caches(void)
{
    struct thread_cache *cache = threads_existing_cache();
    if (cache != NULL) {
        cache_flush(cache, true);
    }
    cache_request_flush();
}

/* From the cheapest to the dearest. */
static void work(struct effort *effort, unsigned ticks)
{
    if (ticks > 1) {
        flush_caches(); /* the program has paused, and its rounds may be over */
    }
    if (ticks != 0) {
        threads_retire_some_dead();
        tidy_start();
        spares_note_ticks(ticks);
        purge_start_ageing(ticks);
    }
    purge_whole_frames(effort);
    spares_trim_excess(effort);
    tidy_some(effort);
    purge_whole_frames(effort); /* tidying may have freed more */
    purge_stale_pages(effort);
    purge_settled_frames(effort);
    tidy_top();
}

static struct effort effort_of(size_t calls)
{
    return (struct effort){calls * STEPS_PER_CALL,
                           os_microseconds() + calls * MICROSECONDS_PER_CALL};
}

/* Whether another thread is in a burst of frees. It makes the dear work, and so it does it. */
static bool is_bystander(void)
{
    static THREAD_LOCAL uint64_t own_burst_end;
    static _Atomic uint64_t burst_end;
    uint64_t now = os_milliseconds();
    if (is_in_burst(this_cache)) {
        own_burst_end = now + BURST_GAP_MS;
        STORE(burst_end, own_burst_end);
    }
    return now >= own_burst_end && now < LOAD(burst_end);
}

static void work_or_help(struct effort *effort)
{
    budget_take_request();
    if (lock_try(&lock)) {
        work(effort, budget_take_ticks());
        lock_release(&lock);
    } else {
        help(purge_frames_and_parts, effort);
    }
    if (!effort_is_left(effort)) {
        budget_ask_for_work();
    }
}

void reclaim_some(size_t freed)
{
    void (*wake)(void) = atomic_load(&wake_delegate);
    if (wake != NULL) {
        budget_take_request();
        delegate_was_asked = true;
        wake();
        return;
    }
    struct effort effort = effort_of(1 + freed / FRAME_SIZE);
    if (is_bystander() && freed == 0 && !budget_is_fixed()) {
        help(purge_whole_frames, &effort);
    } else {
        work_or_help(&effort);
    }
}

void reclaim_delegate(void (*wake)(void))
{
    atomic_store(&wake_delegate, wake);
    spares_delegate(wake != NULL);
    budget_ask_for_work();
}

unsigned reclaim_in_background(void)
{
    static unsigned ticks_to_go;
    static bool has_ticked;
    if (atomic_exchange(&delegate_was_asked, false)) {
        ticks_to_go = 1 + TICKS_TO_SETTLE;
    }
    lock_acquire(&lock);
    unsigned ticks = budget_take_ticks();
    struct effort effort = effort_of(1);
    work(&effort, ticks);
    lock_release(&lock);
    has_ticked |= ticks != 0;
    if (!effort_is_left(&effort)) {
        return RECLAIM_BREATHER_MS;
    }
    if (has_ticked) {
        has_ticked = false;
        /* The first tick may have begun before the program's last call, so it proves nothing. */
        bool is_done = ticks_to_go <= TICKS_TO_SETTLE && !budget_has_surplus();
        ticks_to_go = is_done ? 0 : (unsigned)excess_over(ticks_to_go, 1);
        /* The next slow path then tells that the program is still at work. */
        budget_ask_for_work();
    }
    return ticks_to_go != 0 ? budget_time_to_tick() : 0;
}

void reclaim_excess(void)
{
    lock_acquire(&lock);
    tidy_start();
    work(UNLIMITED_EFFORT, budget_take_ticks());
    lock_release(&lock);
}

bool reclaim_all(size_t pad)
{
    flush_caches();
    lock_acquire(&lock);
    size_t footprint = footprint_now();
    threads_retire_all_dead();
    tidy_everything();
    bool any = spares_trim_all();
    any |= purge_everything();
    tidy_address_space(pad);
    budget_forget();
    lock_release(&lock);
    return any || footprint_now() < footprint;
}
