#include "core/pages/huge.h"

#include "base/hash.h"
#include "base/options/options.h"
#include "base/probe.h"

/* The last frame is half empty on average, which would weigh too much on a smaller heap. */
#define MIN_HUGE_HEAP (1 * MIB)

/* A block that lies across a multiple of this is a sample, so each counts by its size. */
#define SAMPLE_STEP (256 * KIB)

/* What a run of wrong bets may cost: before the program has filled anything, and at most. */
#define FIRST_CREDIT (16 * MIB)
#define MAX_CREDIT (64 * MIB)

/*
 * The cost of a sample that the program has passed over, to fill a later one. It is twice what a
 * filled frame earns, so that filled blocks cannot keep paying for sparse ones among them.
 */
#define FINE (4 * FRAME_SIZE)

enum {
    /* Filled memory earns this many times its size, so that buffers which double stay huge. */
    REWARD_FACTOR = 2,
    /* Memory that was not filled costs this share of the credit, so that a bad streak is short. */
    PENALTY_SHARE = 4,
    /* A program may allocate a few buffers before it fills the first. */
    WATCHED_BETS = 4,
    /* One loss may be a buffer that is still being written. Each in a row also skips a look. */
    UNPROVEN_STREAK = 2,
};

struct bet {
    struct range sample;
    size_t size;
    bool seen; /* it was not yet filled at an early look */
};

static struct lock lock;
static ptrdiff_t credit = FIRST_CREDIT;
static struct bet watched[WATCHED_BETS];
static size_t bets_made;
static _Atomic unsigned losing_streak = UNPROVEN_STREAK;
static unsigned unwatched = UNPROVEN_STREAK;
/* The sizes of the last two filled blocks that were beyond any credit. */
static size_t giants[2];

/* How far the fresh pages of the arenas have lately gone to small chunks, rather than to others. */
static _Atomic ptrdiff_t small_chunks_lead;
/* One of the others since the last frame. All three are hints, and need no lock. */
static _Atomic uintptr_t sample_start;
static _Atomic size_t sample_size;

static ptrdiff_t clamp_signed(ptrdiff_t value, ptrdiff_t low, ptrdiff_t high)
{
    if (value < low) {
        return low;
    }
    return value > high ? high : value;
}

void huge_lock(void)
{
    lock_acquire(&lock);
}

void huge_unlock(void)
{
    lock_release(&lock);
}

bool huge_suits_heap(size_t size)
{
    return huge_pages_are_usable() &&
           (size >= MIN_HUGE_HEAP || options.huge_pages == HUGE_PAGES_ALWAYS);
}

/* The debt is limited too, so that a program which turns to filling its memory is soon clear. */
static void add_credit(ptrdiff_t change)
{
    credit = clamp_signed(credit + change, -(ptrdiff_t)FIRST_CREDIT, MAX_CREDIT);
}

static void reward(size_t size)
{
    huge_lock();
    losing_streak = 0;
    add_credit(REWARD_FACTOR * (ptrdiff_t)size);
    if (size > MAX_CREDIT) {
        giants[1] = giants[0];
        giants[0] = size;
    }
    huge_unlock();
}

static void judge(struct bet bet, size_t fine)
{
    if (bet.size == 0) {
        return;
    }
    if (probe_looks_filled(bet.sample)) {
        reward(bet.size);
        return;
    }
    huge_lock();
    add_credit(-(credit > 0 ? credit / PENALTY_SHARE : 0) - (ptrdiff_t)fine);
    losing_streak += losing_streak < UNPROVEN_STREAK;
    if (bet.size > MAX_CREDIT) {
        giants[0] = 0;
    }
    huge_unlock();
}

/* Stops watching the sample that starts here, and returns its bet, or one of size 0. */
static struct bet withdraw(uintptr_t start)
{
    struct bet found = {0};
    huge_lock();
    for (struct bet *bet = watched; bet < watched + WATCHED_BETS; bet++) {
        if (bet->sample.start == start) {
            found = *bet;
            *bet = (struct bet){0};
        }
    }
    huge_unlock();
    return found;
}

void huge_judge(uintptr_t start)
{
    judge(withdraw(start), 0);
}

void huge_watch(struct range sample, size_t size)
{
    if (options.huge_pages != HUGE_PAGES_AUTO || !huge_pages_are_usable()) {
        return;
    }
    struct bet oldest = {0};
    huge_lock();
    if (unwatched++ >= losing_streak) {
        struct bet *slot = &watched[bets_made++ % WATCHED_BETS];
        oldest = *slot;
        *slot = (struct bet){sample, size, false};
        unwatched = 0;
    }
    huge_unlock();
    judge(oldest, 0);
}

/* All but the latest, oldest first. */
static void judge_passed_over(void)
{
    for (size_t age = WATCHED_BETS; age > 1; age--) {
        huge_lock();
        struct bet *slot = &watched[(bets_made - age) % WATCHED_BETS];
        struct bet bet = *slot;
        *slot = (struct bet){0};
        huge_unlock();
        judge(bet, FINE);
    }
}

/* Collects the reward for the latest bet early, if it is won. The others are then overdue. */
static void look_at_latest(void)
{
    huge_lock();
    struct bet *slot = &watched[(bets_made - 1) % WATCHED_BETS];
    struct bet latest = *slot;
    slot->seen = true;
    huge_unlock();
    if (latest.size != 0 && !latest.seen && probe_looks_filled(latest.sample)) {
        judge_passed_over();
        reward(withdraw(latest.sample.start).size);
    }
}

static bool pay(size_t size)
{
    huge_lock();
    bool paid = (ptrdiff_t)size <= credit;
    credit -= paid ? (ptrdiff_t)size : 0;
    huge_unlock();
    return paid;
}

void huge_refund(size_t size)
{
    huge_lock();
    add_credit((ptrdiff_t)size);
    huge_unlock();
}

bool huge_is_proven(void)
{
    if (options.huge_pages != HUGE_PAGES_AUTO) {
        return true;
    }
    if (losing_streak >= UNPROVEN_STREAK) {
        look_at_latest();
    }
    return losing_streak < UNPROVEN_STREAK;
}

bool huge_bet(size_t size)
{
    if (options.huge_pages != HUGE_PAGES_AUTO || !huge_pages_are_usable()) {
        return options.huge_pages == HUGE_PAGES_ALWAYS && huge_pages_are_usable();
    }
    if (pay(size)) {
        return true;
    }
    look_at_latest();
    return pay(size);
}

bool huge_bet_on_giant(size_t size)
{
    huge_lock();
    size_t habit = min_size(giants[0], giants[1]);
    bool paid = size > MAX_CREDIT && size <= habit + habit / 4;
    /* The habit then has to be shown again. */
    giants[1] = paid ? 0 : giants[1];
    huge_unlock();
    return paid;
}

/* A full block pays for its growth with the reward that it would earn. */
bool huge_suits_growth(struct range old, size_t size)
{
    bool vouches = options.huge_pages == HUGE_PAGES_AUTO && huge_pages_are_usable() &&
                   size / (1 + REWARD_FACTOR) <= range_size(old) && probe_looks_filled(old);
    return vouches || huge_bet(size);
}

/* The headers of such chunks touch nearly every page, whatever the program does. */
static bool is_small(size_t chunk_size)
{
    return chunk_size <= page_size + page_size / 4;
}

void huge_note_fresh(struct range blocks, size_t chunk_size)
{
    size_t size = range_size(blocks);
    /* Shifted in each frame, so that the samples do not fall in step with a pattern of blocks. */
    size_t shift = hash_to_bits(blocks.start / FRAME_SIZE, floor_log2(SAMPLE_STEP));
    if (!is_small(chunk_size) && (blocks.start + shift) % SAMPLE_STEP + size >= SAMPLE_STEP) {
        STORE(sample_start, blocks.start);
        STORE(sample_size, size);
    }
    /* It remembers half a frame either way, and takes two thirds to lead. */
    ptrdiff_t most = FRAME_SIZE / 2;
    ptrdiff_t lead = LOAD(small_chunks_lead) + (is_small(chunk_size) ? 1 : -2) * (ptrdiff_t)size;
    STORE(small_chunks_lead, clamp_signed(lead, -most, most));
}

enum advice huge_advice_for_frames(struct range frames, size_t chunk_size)
{
    if (options.huge_pages != HUGE_PAGES_AUTO) {
        return huge_bet(range_size(frames)) ? ADVICE_HUGE : ADVICE_SMALL;
    }
    if (!huge_pages_are_usable() || chunk_size == CHUNKS_UNKNOWN) {
        return ADVICE_SMALL;
    }
    struct range sample = range_at((void *)LOAD(sample_start), atomic_exchange(&sample_size, 0));
    if (LOAD(small_chunks_lead) > 0 && range_size(frames) <= 2 * FRAME_SIZE) {
        reward(FRAME_SIZE);
        return ADVICE_HUGE;
    }
    if (range_size(sample) != 0) {
        huge_watch(sample, FRAME_SIZE);
    }
    return huge_is_proven() && huge_bet(range_size(frames)) ? ADVICE_HUGE : ADVICE_SMALL;
}
