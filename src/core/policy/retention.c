#include "core/policy/retention.h"

#include "base/options/options.h"
#include "core/policy/tick.h"

/* One frame, so that a heap which hovers at a frame's edge does not purge it at every turn. */
#define FLOOR (2 * MIB)
/* Earned in advance, so that a modest heap never purges memory only to fault it in again. */
#define ADVANCE (14 * MIB)

/* Each class that is being freed has a run that is thin for a moment. */
#define PASSING_THIN_BYTES (2 * MIB)

/* Large enough that threads seldom meet at the totals, and small beside the floor. */
#define NOTE_STEP (256 * KIB)

/* Enough for the ebb and flow of a busy program. More would only keep chunks from merging. */
#define MIN_DEPOT_SIZE (1 * MIB)
#define MAX_DEPOT_SIZE (8 * MIB)

enum {
    /* A heap in use always has about this share of holes that are about to be filled. */
    HOLES_SHARE = 8,
    /* Dirty memory may add this share to the peak, so that a large block mostly finds a hole. */
    PEAK_SHARE = 4,
    /* Just over half, so that a second large burst has earned less than it costs. */
    PURGE_COST_IN_FIFTHS = 3,
    /* A depot trades with the threads of its arena, so it grows with that arena. */
    DEPOT_SHARE = 8,
    /* What the limit does not see, in a depot or not yet noted, is this share of a set size. */
    UNSEEN_SHARE = 8,
    /* With this many dirty bytes for each one in use, a burst is over. */
    MOSTLY_FREE = 2,
    /* With this many free bytes in runs for each one in use, the frees have come at random. */
    RANDOM_ORDER = 4,
    HALF_IN_EIGHTHS = 4,
};

/* Arenas note in steps and in any order, so for a time the first two may be below 0. */
static struct {
    _Alignas(CACHE_LINE) _Atomic ptrdiff_t in_use;
    _Atomic ptrdiff_t dirty;
    _Atomic ptrdiff_t mapped;
    _Atomic ptrdiff_t earnings;
    /* Races may lose an update of these, which only delays what is learned. */
    _Atomic size_t purged;     /* and not faulted in again since */
    _Atomic size_t most_dirty; /* in this tick */
    _Atomic size_t least_dirty;
    _Atomic size_t high_water; /* of what is in use or mapped */
} totals = {.earnings = ADVANCE};

static size_t at_least_zero(ptrdiff_t value)
{
    return value > 0 ? (size_t)value : 0;
}

size_t retention_in_use(void)
{
    return at_least_zero(LOAD(totals.in_use));
}

size_t retention_dirty(void)
{
    return at_least_zero(LOAD(totals.dirty));
}

static bool is_set(void)
{
    return LOAD(options.retain) != RETAIN_AUTO;
}

/*
 * In glibc the trim threshold is for the top alone, and deployments set it very low. So it only
 * takes the place of the floor, where MYMALLOC_RETAIN is a ceiling.
 */
static size_t limit_with(size_t earnings)
{
    if (is_set() && !LOAD(options.retain_is_threshold)) {
        return LOAD(options.retain);
    }
    size_t pad = LOAD(options.top_pad);
    size_t floor = is_set() ? LOAD(options.retain) + pad : max_size(FLOOR, pad);
    return floor + retention_in_use() / HOLES_SHARE + earnings;
}

static size_t live_bytes(void)
{
    return at_least_zero(LOAD(totals.in_use) + LOAD(totals.mapped));
}

static size_t room_under_peak(void)
{
    size_t high_water = LOAD(totals.high_water);
    size_t peak = high_water + high_water / PEAK_SHARE + max_size(FLOOR, LOAD(options.top_pad));
    return is_set() ? SIZE_MAX : excess_over(peak, live_bytes());
}

size_t retention_limit(void)
{
    return min_size(limit_with(at_least_zero(LOAD(totals.earnings))), room_under_peak());
}

bool retention_is_exceeded(void)
{
    return retention_dirty() > retention_limit();
}

bool retention_wants_parts(unsigned eighths)
{
    bool is_worthwhile =
        eighths >= HALF_IN_EIGHTHS && retention_dirty() > MOSTLY_FREE * retention_in_use();
    return retention_is_exceeded() && (is_set() || is_worthwhile);
}

/*
 * A burst in order leaves thin runs behind one by one. In random order they appear only when runs
 * hold many times what is in use, and are then about to come wholly free, which costs far less.
 */
bool retention_wants_thin_runs(size_t thin_bytes, size_t free_in_runs, size_t in_use)
{
    bool are_left_behind = thin_bytes > PASSING_THIN_BYTES && free_in_runs < RANDOM_ORDER * in_use;
    return retention_is_exceeded() && (is_set() || are_left_behind);
}

bool retention_has_waited_for(unsigned tick)
{
    return tick_number() - tick > 1;
}

bool retention_has_surplus(void)
{
    return retention_dirty() > limit_with(0);
}

static size_t unseen_size(void)
{
    return is_set() ? retention_limit() / UNSEEN_SHARE : SIZE_MAX;
}

size_t retention_note_step(void)
{
    return clamp_size(unseen_size(), 1, NOTE_STEP);
}

size_t retention_depot_size(size_t in_use)
{
    return min_size(clamp_size(in_use / DEPOT_SHARE, MIN_DEPOT_SIZE, MAX_DEPOT_SIZE),
                    unseen_size());
}

size_t retention_top_size(void)
{
    return is_set() ? LOAD(options.retain) + 2 * LOAD(options.top_pad) : SIZE_MAX;
}

bool retention_admits(size_t size)
{
    /* A program that turns trimming off means its heap. On glibc its mappings still go back. */
    return size <= LOAD(options.retain) && LOAD(options.retain) != THRESHOLD_NEVER;
}

static void learn(size_t faulted, size_t purged)
{
    size_t refaulted = min_size(faulted, LOAD(totals.purged));
    if (refaulted != 0 || purged != 0) {
        STORE(totals.purged, excess_over(LOAD(totals.purged) + purged, refaulted));
        totals.earnings += (ptrdiff_t)refaulted - (ptrdiff_t)(purged * PURGE_COST_IN_FIFTHS / 5);
    }
}

bool retention_note(struct usage change)
{
    totals.in_use += change.in_use;
    if (change.mapped != 0) {
        totals.mapped += change.mapped;
    }
    STORE(totals.high_water, max_size(LOAD(totals.high_water), live_bytes()));
    size_t dirty = at_least_zero(atomic_fetch_add(&totals.dirty, change.dirty) + change.dirty);
    STORE(totals.most_dirty, max_size(LOAD(totals.most_dirty), dirty));
    STORE(totals.least_dirty, min_size(LOAD(totals.least_dirty), dirty));
    learn(change.faulted, change.purged);
    /* Time does not matter to a smaller heap, which thus never reads the clock. */
    bool has_started = retention_in_use() + dirty > FLOOR && tick_start();
    return has_started || retention_is_exceeded();
}

static size_t halve(size_t value, unsigned times)
{
    return times < 64 ? value >> times : 0;
}

/* Everything halves with each tick, except the earnings that the last tick made use of. */
void retention_decay(unsigned ticks)
{
    ptrdiff_t earnings = LOAD(totals.earnings);
    size_t earned = at_least_zero(earnings);
    size_t used = min_size(earned, excess_over(LOAD(totals.most_dirty), LOAD(totals.least_dirty)));
    size_t kept = halve(max_size(earned / 2, used), ticks - 1);
    STORE(totals.earnings, (ptrdiff_t)kept - (ptrdiff_t)halve(at_least_zero(-earnings), ticks));
    STORE(totals.purged, halve(LOAD(totals.purged), ticks));
    STORE(totals.most_dirty, retention_dirty());
    STORE(totals.least_dirty, retention_dirty());
}

void retention_reset(void)
{
    size_t earned = at_least_zero(LOAD(totals.earnings));
    STORE(totals.earnings, is_set() ? 0 : (ptrdiff_t)min_size(earned, ADVANCE));
    STORE(totals.purged, 0);
}
