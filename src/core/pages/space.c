#include "core/pages/space.h"

#include "base/lock.h"
#include "base/os.h"
#include "core/pages/advice.h"
#include "core/pages/footprint.h"
#include "core/pages/frame.h"

struct break_range break_range;

static struct lock lock;
static bool break_is_avoided;
static struct range reserve; /* it ends where we last left the break */
static _Atomic uintptr_t taken_end;
static unsigned last_taker;
static size_t unheld;
static struct list vacant;

void space_lock(void)
{
    lock_acquire(&lock);
}

void space_unlock(void)
{
    lock_release(&lock);
}

void space_avoid_break(void)
{
    break_is_avoided = true;
}

static void publish_range(void)
{
    size_t size = excess_over(taken_end, LOAD(break_range.first_block) + WIDE_HEADER_REACH);
    STORE(break_range.granules, size / 16);
    STORE(break_range.fast_granules, LOAD(break_range.is_closed) ? 0 : size / 16);
}

void space_open_fast_range(void)
{
    space_lock();
    STORE(break_range.is_closed, false);
    publish_range();
    space_unlock();
}

void space_close_fast_range(void)
{
    space_lock();
    STORE(break_range.is_closed, true);
    publish_range();
    space_unlock();
}

/* Moves the break up, and returns where it was, or 0. */
static uintptr_t raise_break(size_t change)
{
    if (change > INTPTR_MAX || !footprint_charge(change)) {
        return 0;
    }
    uintptr_t old = (uintptr_t)os_move_break((intptr_t)change);
    if (old == 0 || old < reserve.end) {
        footprint_refund(change);
        return 0;
    }
    footprint_note_peak();
    return old;
}

/* Where a claim would lie, if memory began here. It leaves another arena's frame to that arena. */
static struct range place(const struct claim_on_break *claim, uintptr_t start)
{
    bool is_shared = start < align_up(taken_end, FRAME_SIZE) && claim->arena_index != last_taker;
    start = align_up(start, is_shared ? FRAME_SIZE : 16);
    return (struct range){start, align_up(start + claim->size, claim->unit)};
}

static bool extend_reserve(const struct claim_on_break *claim)
{
    uintptr_t now = break_is_avoided ? 0 : (uintptr_t)os_move_break(0);
    if (now == 0 || now < reserve.end) {
        return false;
    }
    size_t change =
        place(claim, now == reserve.end ? reserve.start : now).end + claim->reserve - now;
    /* Another thread's sbrk may have come between the two calls, so this result is what counts. */
    now = raise_break(change);
    if (now != 0) {
        unheld += change;
        reserve = (struct range){now == reserve.end ? reserve.start : now, now + change};
    }
    return now != 0;
}

static void note_taken(struct range range, unsigned arena_index)
{
    if (taken_end == 0) {
        STORE(break_range.first_block, range.start + FIRST_BLOCK_OFFSET);
    } else if (reserve.start == taken_end && range.start != taken_end &&
               frame_of(taken_end) != NULL) {
        frame_of(taken_end)->gap_start = taken_end;
        frame_of(taken_end)->gap_holder = last_taker;
    }
    unheld -= range_size(range);
    reserve.start = range.end;
    taken_end = range.end;
    last_taker = arena_index;
    publish_range();
}

struct extent space_take(struct claim_on_break claim)
{
    struct range range;
    space_lock();
    do {
        range = place(&claim, reserve.start);
    } while (range.end > reserve.end && extend_reserve(&claim));
    if (range.end <= reserve.end) {
        note_taken(range, claim.arena_index);
    } else {
        range = (struct range){0};
    }
    space_unlock();
    return (struct extent){range, claim.arena_index, .is_clean = true};
}

void *space_take_for_good(size_t size)
{
    space_lock();
    uintptr_t start = break_is_avoided ? 0 : raise_break(size + CACHE_LINE);
    space_unlock();
    /* It may begin in a page that the program has used and given back. */
    return start == 0 ? NULL : __builtin_memset((void *)align_up(start, CACHE_LINE), 0, size);
}

static void occupy(struct frame *frame)
{
    list_remove(&vacant, &frame->node);
    frame->is_vacant = false;
}

/* So many vacant frames in one piece, or an empty range. */
static struct range find_vacant(size_t size)
{
    for (struct list_node *node = vacant.first; node != NULL; node = node->next) {
        uintptr_t start = LIST_ITEM(node, struct frame, node)->start;
        struct range range = {start, start + FRAME_SIZE};
        bool is_lowest = range_size(range) < size && !frame_is_vacant_at(start - 1);
        while (is_lowest && range_size(range) < size && frame_is_vacant_at(range.end)) {
            range.end += FRAME_SIZE;
        }
        if (range_size(range) >= size) {
            return range;
        }
    }
    return (struct range){0};
}

struct extent space_take_vacant(size_t size)
{
    space_lock();
    struct extent extent = {find_vacant(size), .is_clean = true};
    for (struct frame *at = NULL; (at = frame_next_in(extent.range, at)) != NULL;) {
        occupy(at);
        extent.is_clean &= at->is_clean;
    }
    unheld -= range_size(extent.range);
    space_unlock();
    return extent;
}

static bool break_is_ours(void)
{
    return reserve.start == taken_end && (uintptr_t)os_move_break(0) == reserve.end;
}

size_t space_unheld(void)
{
    space_lock();
    size_t bytes = unheld;
    space_unlock();
    return bytes;
}

uintptr_t space_top(void)
{
    return LOAD(taken_end);
}

bool space_top_can_move(void)
{
    space_lock();
    bool can_move = break_is_ours();
    space_unlock();
    return can_move;
}

/* Below `end` may lie vacant frames, and below those a gap. Returns where they begin. */
static uintptr_t unused_from(uintptr_t end)
{
    while (end % FRAME_SIZE == 0) {
        const struct frame *below = frame_of(end - 1);
        if (below == NULL || (!below->is_vacant && below->gap_start == 0)) {
            break;
        }
        end = below->is_vacant ? below->start : below->gap_start;
    }
    return end;
}

static void forget_above(uintptr_t end, uintptr_t old_end)
{
    for (uintptr_t at = align_down(end, FRAME_SIZE); at < old_end; at += FRAME_SIZE) {
        struct frame *frame = frame_of(at);
        if (frame != NULL && frame->is_vacant) {
            occupy(frame);
        }
        if (frame != NULL) {
            frame->gap_start = 0;
            advice_forget(frame_range(frame));
        }
    }
}

/* If `end` lies within a frame, `holder` has the rest of that. */
static bool lower_break(uintptr_t end, unsigned holder)
{
    uintptr_t old_end = taken_end;
    /* The range must shrink first: a mapping may take these addresses as soon as they are free. */
    taken_end = unused_from(end);
    publish_range();
    size_t change = reserve.end - taken_end;
    /* The kernel refuses a shrink by leaving the break alone, which sbrk takes for success. */
    if (change != 0 &&
        (os_move_break(-(intptr_t)change) == NULL || (uintptr_t)os_move_break(0) == reserve.end)) {
        taken_end = old_end;
        publish_range();
        return false;
    }
    footprint_refund(change);
    unheld -= change;
    reserve = (struct range){taken_end, taken_end};
    bool ends_at_gap = taken_end != end && taken_end % FRAME_SIZE != 0;
    last_taker = ends_at_gap ? frame_of(taken_end)->gap_holder : holder;
    forget_above(taken_end, old_end);
    return true;
}

void space_trim(void)
{
    space_lock();
    if (taken_end != 0 && break_is_ours()) {
        lower_break(taken_end, last_taker);
    }
    space_unlock();
}

static bool vacate(const struct extent *extent)
{
    struct range range = extent->range;
    if ((range.start | range.end) % FRAME_SIZE != 0) {
        return false;
    }
    /* The lowest comes first, so that an arena which takes several gets them in one piece. */
    for (uintptr_t at = range.end; at != range.start; at -= FRAME_SIZE) {
        struct frame *frame = frame_of(at - 1);
        if (frame != NULL) {
            frame->is_vacant = true;
            frame->is_clean = extent->is_clean;
            list_push(&vacant, &frame->node);
        }
    }
    return true;
}

bool space_return_to_break(const struct extent *extent)
{
    struct range range = extent->range;
    space_lock();
    bool is_taken = (range.end == taken_end && break_is_ours() &&
                     lower_break(range.start, extent->arena_index)) ||
                    vacate(extent);
    unheld += is_taken ? range_size(range) : 0;
    space_unlock();
    return is_taken;
}
