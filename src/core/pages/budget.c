#include "core/pages/budget.h"

#include "base/lock.h"
#include "base/options/options.h"
#include "base/os.h"

/* One frame, so that a heap which hovers at a frame's edge does not return it at every turn. */
#define FLOOR (2 * MIB)
/* Earned in advance, so that a modest heap never returns memory only to fault it in again. */
#define ADVANCE (14 * MIB)
/* Up to here, even a first repeat earns. */
#define READILY_EARNED (32 * MIB)

/*
 * Free memory has settled when the memory in use has since fallen by a third, and by this much.
 * A burst of small blocks that is freed in random order ends sooner, so its frames go back whole.
 */
#define SETTLING_DISTANCE (4 * MIB)

enum {
    /* Kept memory may add this share of the live mappings to the peak, so that some spare fits. */
    MAPPED_SHARE = 4,
    /* Long enough to span the rounds of a busy program, and short enough to see memory fall. */
    TICK_MS = 1000,
    /* The cheap clock moves once in each of the kernel's own ticks, which are no longer. */
    CLOCK_LAG_MS = 10,
    /* The caches of so many threads pin every frame, so none is waited for as a burst ends. */
    CROWD = 32,
};

/* Written under the lock. The atomic ones are also read without it. */
static struct {
    _Alignas(CACHE_LINE) struct lock lock;
    _Atomic ptrdiff_t in_use;
    _Atomic ptrdiff_t kept; /* arenas note in steps, so for a time this may be below 0 */
    _Atomic size_t in_spares;
    _Atomic size_t in_runs;
    _Atomic bool is_growing; /* fresh memory has been taken since the last free */
    _Atomic size_t in_mappings;
    _Atomic size_t most_in_use;
    _Atomic size_t earned;
    _Atomic size_t first_repeat; /* bytes that were faulted in again, for the first time */
    size_t returned;             /* and not faulted in again since */
    size_t most_returned;
    size_t most_kept; /* in this tick */
    size_t least_kept;
} books = {.earned = ADVANCE};

/* Apart from the books, because slow paths read these far more often than anyone writes them. */
static struct {
    _Alignas(CACHE_LINE) _Atomic bool has_work;
    _Atomic uint64_t tick_end; /* 0 while the heap is too small for time to matter */
    _Atomic unsigned era;
    _Atomic bool is_crowded;
} signals;

static size_t at_least_zero(ptrdiff_t value)
{
    return value > 0 ? (size_t)value : 0;
}

size_t budget_in_use(void)
{
    return at_least_zero(LOAD(books.in_use));
}

bool budget_has_settled(size_t in_use_then)
{
    bool is_ending = budget_in_use() < at_least_zero(LOAD(books.kept)) / 2;
    return (is_ending && LOAD(signals.is_crowded)) ||
           in_use_then >= SETTLING_DISTANCE + budget_in_use() + budget_in_use() / 2;
}

void budget_note_threads(size_t count)
{
    STORE(signals.is_crowded, count > CROWD);
}

bool budget_is_fixed(void)
{
    return LOAD(options.retain) != RETAIN_AUTO;
}

bool budget_is_strict(void)
{
    return budget_is_fixed() && !LOAD(options.retain_is_threshold);
}

static size_t automatic_budget(enum keeping kind)
{
    size_t base = max_size(FLOOR, LOAD(options.top_pad)) + budget_in_use() / IN_USE_SHARE;
    size_t earned = LOAD(books.earned);
    if (kind == KEPT_STALE) {
        return base;
    }
    if (kind == KEPT_PARTS || kind == KEPT_RUNS) {
        /* In a crowd, one thread's faults are seldom a repeat of what another has freed. */
        return base + earned + (LOAD(signals.is_crowded) ? 0 : LOAD(books.first_repeat));
    }
    if (!LOAD(books.is_growing)) {
        return base + earned;
    }
    size_t under_peak = excess_over(LOAD(books.most_in_use), budget_in_use());
    return min_size(base + earned, under_peak + FLOOR + LOAD(books.in_mappings) / MAPPED_SHARE);
}

/*
 * In glibc the threshold is for the top alone, and deployments set it very low. So here it takes
 * the place of the floor and the advance, and memory that the program comes back for still stays.
 */
static size_t budget_with_threshold(enum keeping kind, size_t threshold)
{
    if (kind == KEPT_SPARES) {
        return min_size(threshold, automatic_budget(kind));
    }
    size_t earned = kind == KEPT_STALE ? 0 : min_size(LOAD(books.earned), LOAD(books.first_repeat));
    return threshold + LOAD(options.top_pad) + budget_in_use() / IN_USE_SHARE + earned;
}

static size_t budget_for(enum keeping kind)
{
    size_t retain = LOAD(options.retain);
    if (retain == RETAIN_AUTO) {
        return automatic_budget(kind);
    }
    return budget_is_strict() ? retain : budget_with_threshold(kind, retain);
}

size_t budget_ceiling(void)
{
    return budget_is_fixed() ? budget_for(KEPT_PARTS) : SIZE_MAX;
}

size_t budget_excess(enum keeping kind)
{
    /* Idle pages that are scattered over frames in use must not crowd the spares out. */
    if (kind == KEPT_SPARES && !budget_is_strict()) {
        return excess_over(LOAD(books.in_spares), budget_for(kind));
    }
    size_t kept = at_least_zero(LOAD(books.kept)) + (kind == KEPT_RUNS ? LOAD(books.in_runs) : 0);
    return excess_over(kept, budget_for(kind));
}

bool budget_has_surplus(void)
{
    size_t kept = at_least_zero(LOAD(books.kept)) + LOAD(books.in_runs);
    return (LOAD(books.in_spares) != 0 && !budget_is_strict()) || kept > budget_for(KEPT_STALE);
}

bool budget_admits_spare(size_t size)
{
    return budget_is_fixed() ? size <= LOAD(options.retain) : LOAD(books.first_repeat) != 0;
}

static void note_faulted(size_t bytes)
{
    size_t repeated = min_size(bytes, books.returned);
    size_t first = min_size(repeated, excess_over(books.most_returned, LOAD(books.first_repeat)));
    size_t earned = LOAD(books.earned) + repeated - first;
    books.returned -= repeated;
    STORE(books.first_repeat, LOAD(books.first_repeat) + first);
    STORE(books.earned, earned + min_size(first, excess_over(READILY_EARNED, earned)));
}

static void note_returned(size_t bytes)
{
    books.returned += bytes;
    books.most_returned = max_size(books.most_returned, books.returned);
    /* A burst that overflows the budget by far is no part of the rounds that earned it. */
    STORE(books.earned, excess_over(LOAD(books.earned), bytes / 2));
}

void budget_note(struct usage change)
{
    lock_acquire(&books.lock);
    STORE(books.in_use, LOAD(books.in_use) + change.in_use + change.mapped);
    STORE(books.in_mappings, LOAD(books.in_mappings) + (size_t)change.mapped);
    STORE(books.most_in_use, max_size(LOAD(books.most_in_use), budget_in_use()));
    STORE(books.kept, LOAD(books.kept) + change.idle + change.spare);
    STORE(books.in_spares, LOAD(books.in_spares) + (size_t)change.spare);
    STORE(books.in_runs, LOAD(books.in_runs) + (size_t)change.in_runs);
    if (change.faulted != 0 || change.in_use + change.mapped < 0) {
        STORE(books.is_growing, change.faulted != 0);
    }
    note_faulted(change.faulted);
    /* What gives way to spare the peak would have gone whatever was earned, so it is no evidence.
     */
    note_returned(LOAD(books.is_growing) ? 0 : change.returned);
    books.most_kept = max_size(books.most_kept, at_least_zero(LOAD(books.kept)));
    books.least_kept = min_size(books.least_kept, at_least_zero(LOAD(books.kept)));
    if (LOAD(signals.tick_end) == 0 && budget_in_use() + books.most_kept > FLOOR) {
        STORE(signals.tick_end, os_milliseconds() + TICK_MS);
        budget_ask_for_work(); /* a background thread has to hear that time matters */
    }
    lock_release(&books.lock);
    if (change.returned == 0 && (budget_excess(KEPT_FRAMES) != 0 || budget_excess(KEPT_RUNS) != 0 ||
                                 budget_excess(KEPT_SPARES) != 0)) {
        budget_ask_for_work();
    }
}

bool budget_has_work(void)
{
    return LOAD(signals.has_work);
}

void budget_ask_for_work(void)
{
    if (!budget_has_work()) {
        STORE(signals.has_work, true);
    }
}

/* How many ticks are over. */
static unsigned ticks_due(void)
{
    uint64_t end = LOAD(signals.tick_end);
    uint64_t now = end == 0 ? 0 : os_milliseconds();
    return end == 0 || now < end ? 0 : (unsigned)min_size(1 + (now - end) / TICK_MS, 63);
}

unsigned budget_time_to_tick(void)
{
    uint64_t end = LOAD(signals.tick_end);
    return end == 0 ? 0 : CLOCK_LAG_MS + (unsigned)excess_over(end, os_milliseconds());
}

void budget_watch_clock(void)
{
    if (UNLIKELY(ticks_due() != 0)) {
        budget_ask_for_work();
    }
}

/* All evidence halves with each tick, except earnings that the last tick made use of. */
static void decay(unsigned ticks)
{
    size_t earned = LOAD(books.earned);
    size_t used = books.most_kept - books.least_kept;
    STORE(books.earned, max_size(earned / 2, min_size(earned, used)) >> (ticks - 1));
    STORE(books.first_repeat, LOAD(books.first_repeat) >> ticks);
    books.returned >>= ticks;
    books.most_returned >>= ticks;
    books.most_kept = at_least_zero(LOAD(books.kept));
    books.least_kept = books.most_kept;
}

void budget_take_request(void)
{
    STORE(signals.has_work, false);
}

unsigned budget_take_ticks(void)
{
    unsigned ticks = ticks_due();
    if (ticks != 0) {
        lock_acquire(&books.lock);
        decay(ticks);
        signals.era++;
        STORE(signals.tick_end, os_milliseconds() + TICK_MS);
        lock_release(&books.lock);
    }
    return ticks;
}

unsigned budget_era(void)
{
    return LOAD(signals.era);
}

void budget_forget(void)
{
    lock_acquire(&books.lock);
    signals.era++;
    STORE(books.earned, min_size(LOAD(books.earned), ADVANCE));
    STORE(books.first_repeat, 0);
    books.returned = 0;
    books.most_returned = 0;
    lock_release(&books.lock);
}

void budget_lock(void)
{
    lock_acquire(&books.lock);
}

void budget_unlock(void)
{
    lock_release(&books.lock);
}
