#include "core/heap/segment.h"

#include "base/os.h"
#include "core/pages/footprint.h"

struct segments segments;

static struct range at_break;
static uintptr_t highest_break;
static bool break_avoided;

/* The last few unmapped segments, remembered only to name a late second free rightly. */
static struct range unmapped[8];
static size_t unmapped_count;

NOINLINE bool mapped_segments_hold(const void *block)
{
    return search_mapped_segments(block);
}

static void set_break_end(uintptr_t end)
{
    at_break.end = end;
    highest_break = max_size(highest_break, end);
    size_t granules = range_size(segment_row(at_break)) / ALIGNMENT;
    STORE(segments.break_granules, granules);
    STORE(segments.fast_granules, LOAD(segments.fast_range_closed) ? 0 : granules);
}

void segment_set_fast_range(bool open)
{
    STORE(segments.fast_range_closed, !open);
    STORE(segments.fast_granules, open ? LOAD(segments.break_granules) : 0);
}

void segment_avoid_break(void)
{
    break_avoided = true;
}

struct range segment_at_break(void)
{
    return at_break;
}

struct range segment_extend_break(size_t size, size_t unit)
{
    uintptr_t start = break_avoided ? 0 : (uintptr_t)os_move_break(0);
    if (start == 0 || start < at_break.end) {
        return (struct range){0};
    }
    size_t change = align_up(start + size, unit) - start;
    if (change > INTPTR_MAX || !footprint_charge(change)) {
        return (struct range){0};
    }
    /* Another thread's sbrk may have come between the two calls, so this result is what counts. */
    start = (uintptr_t)os_move_break((intptr_t)change);
    if (start == 0 || start < at_break.end) {
        footprint_refund(change);
        return (struct range){0};
    }
    footprint_note_peak();
    struct range added = range_inward((struct range){start, start + change}, ALIGNMENT);
    if (at_break.start == 0) {
        at_break.start = added.start;
        STORE(segments.break_first_block, added.start + ALIGNMENT);
    }
    set_break_end(added.end);
    return added;
}

bool segment_break_can_shrink(void)
{
    return (uintptr_t)os_move_break(0) == at_break.end;
}

bool segment_shrink_break(uintptr_t end)
{
    uintptr_t old_end = at_break.end;
    /* The range must shrink first: a mapping may take these addresses as soon as they are free. */
    set_break_end(end);
    /* The kernel refuses a shrink by leaving the break alone, which sbrk takes for success. */
    if (os_move_break(-(intptr_t)(old_end - end)) == NULL ||
        (uintptr_t)os_move_break(0) == old_end) {
        set_break_end(old_end);
        return false;
    }
    footprint_refund(old_end - end);
    return true;
}

/* The first slot that holds this start, where 0 finds an empty slot. */
static size_t find_slot(uintptr_t start)
{
    size_t slot = 0;
    while (slot < MAX_MAPPED_SEGMENTS && mapped_segment(slot).start != start) {
        slot++;
    }
    return slot;
}

static void fill_slot(size_t slot, struct range segment)
{
    STORE(segments.mapped[slot], segment.start >> SEGMENT_UNIT_LOG2 << SEGMENT_SIZE_BITS |
                                     range_size(segment) >> SEGMENT_UNIT_LOG2);
    STORE(segments.mapped_count, max_size(LOAD(segments.mapped_count), slot + 1));
}

struct range segment_map(size_t size, size_t alignment)
{
    size_t slot = find_slot(0);
    if (slot == MAX_MAPPED_SEGMENTS ||
        (size + alignment) >> SEGMENT_UNIT_LOG2 >> SEGMENT_SIZE_BITS != 0) {
        return (struct range){0};
    }
    struct range segment = footprint_map(size, alignment, 0);
    if (range_size(segment) != 0) {
        fill_slot(slot, segment);
    }
    return segment;
}

bool segment_unmap(struct range segment)
{
    size_t slot = find_slot(segment.start);
    fill_slot(slot, (struct range){0});
    if (!footprint_unmap(segment)) {
        fill_slot(slot, segment);
        return false;
    }
    unmapped[unmapped_count++ % COUNT_OF(unmapped)] = segment;
    return true;
}

struct range segment_after(uintptr_t address)
{
    struct range lowest = at_break.start > address ? at_break : (struct range){0};
    for (size_t slot = 0; slot < LOAD(segments.mapped_count); slot++) {
        struct range segment = mapped_segment(slot);
        if (segment.start > address && (lowest.start == 0 || segment.start < lowest.start)) {
            lowest = segment;
        }
    }
    return lowest;
}

bool segment_was_returned(uintptr_t address)
{
    for (size_t i = 0; i < COUNT_OF(unmapped); i++) {
        if (range_contains(unmapped[i], address)) {
            return true;
        }
    }
    struct range someone_elses = {at_break.end, (uintptr_t)os_move_break(0)};
    return at_break.start != 0 && !range_contains(someone_elses, address) &&
           range_contains((struct range){segment_row(at_break).end, highest_break}, address);
}
