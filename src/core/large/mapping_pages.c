#include "core/large/mapping_pages.h"

#include "base/os.h"
#include "core/heap/release.h"
#include "core/pages/advice.h"
#include "core/pages/footprint.h"
#include "core/policy/placement.h"

/* Unmapping fails when it would split an area while the process is at vm.max_map_count. */
static struct mapping *_Atomic stuck;

static void advise(struct mapping *mapping, struct range pages, enum advice advice)
{
    if (advice != ADVICE_NONE && range_size(pages) != 0) {
        advice_tell_kernel(pages, advice);
        mapping->is_advised = true;
    }
}

static struct range map(const struct request *request, size_t offset)
{
    size_t size = align_up(offset + max_size(request->room, 1), page_size);
    if (request->alignment > page_size) {
        return footprint_map(size, request->alignment, offset);
    }
    size_t lead = request->contents != ZEROED ? huge_lead_for(request->room) : 0;
    struct range pages =
        lead != 0 ? footprint_map(size, FRAME_SIZE, lead + page_size) : (struct range){0};
    return range_size(pages) != 0 ? pages : footprint_map(size, 0, 0);
}

/*
 * mremap needs one area, so the advice covers the parts of frames at the ends too. The kernel gives
 * those small pages anyway.
 */
static struct range with_ends(struct range frames, struct range memory)
{
    return (struct range){frames.start - memory.start < FRAME_SIZE ? memory.start : frames.start,
                          memory.end - frames.end < FRAME_SIZE ? memory.end : frames.end};
}

bool mapping_pages_map(struct mapping *mapping, const struct request *request, size_t offset)
{
    mapping->memory = map(request, offset);
    if (range_size(mapping->memory) == 0) {
        return false;
    }
    mapping->block = (void *)align_up(mapping->memory.start + offset, request->alignment);
    advise(mapping, mapping->memory, huge_advice_for_large());
    /* Areas that are parted before their first fault can never be joined again. */
    ((volatile char *)mapping->block)[-1] = 0;
    struct range huge = request->contents != ZEROED
                            ? huge_take(range_at(mapping->block, request->room))
                            : (struct range){0};
    mapping->huge_taken = range_size(huge);
    if (mapping->huge_taken != 0) {
        advise(mapping, with_ends(huge, mapping->memory), ADVICE_HUGE);
    }
    return true;
}

/* A huge page that reaches past either end of these pages is shared with what stays. */
static void split_at_ends(const struct mapping *mapping, struct range pages)
{
    if (mapping->is_advised) {
        advice_split_ends(pages);
    }
}

/* Its frames are about to change, so it will not go back. */
static void leave_pool(struct mapping *mapping)
{
    if (mapping->pool != NULL) {
        advice_forget(mapping->memory);
        mapping->pool = NULL;
    }
}

static bool remap(struct mapping *mapping, size_t size)
{
    struct range old = mapping->memory;
    if (!footprint_charge(size - range_size(old))) {
        return false;
    }
    char *start = os_remap((void *)old.start, range_size(old), size);
    if (start == NULL) {
        footprint_refund(size - range_size(old));
        return false;
    }
    footprint_note_peak();
    mapping->memory = range_at(start, size);
    mapping->block = start + ((uintptr_t)mapping->block - old.start);
    return true;
}

bool mapping_pages_grow(struct mapping *mapping, size_t size, size_t room)
{
    size_t offset = (uintptr_t)mapping->block - mapping->memory.start;
    size_t least = align_up(offset + size, page_size);
    size_t most = align_up(offset + room, page_size);
    leave_pool(mapping);
    split_at_ends(mapping, mapping->memory);

    /* The kernel remaps only pages that all have the same advice. */
    mapping->huge_taken = huge_take_for_growth(least, mapping->huge_taken);
    enum advice advice = mapping->huge_taken != 0 ? ADVICE_HUGE : huge_advice_for_large();
    advise(mapping, mapping->memory,
           advice == ADVICE_NONE && mapping->is_advised ? ADVICE_SMALL : advice);
    /* Recent kernels move whole frames to a frame's edge, so that their huge pages stay whole. */
    if (advice == ADVICE_HUGE) {
        most = max_size(align_down(most, FRAME_SIZE), align_up(least, FRAME_SIZE));
    }
    bool grows = remap(mapping, most) || remap(mapping, least);
    if (mapping->huge_taken != 0) {
        mapping->huge_taken =
            huge_take_for_growth(range_size(mapping->memory), mapping->huge_taken);
    }
    return grows;
}

void mapping_pages_cut(struct mapping *mapping, uintptr_t end)
{
    struct range tail = {end, mapping->memory.end};
    if (range_size(tail) == 0) {
        return;
    }
    leave_pool(mapping);
    if (footprint_unmap(tail)) {
        mapping->memory.end = end;
        size_t taken = min_size(mapping->huge_taken, range_size(mapping->memory));
        huge_release(mapping->huge_taken - taken);
        mapping->huge_taken = taken;
    }
}

void mapping_pages_shrink(struct mapping *mapping, uintptr_t end)
{
    split_at_ends(mapping, (struct range){end, mapping->memory.end});
    mapping_pages_cut(mapping, end);
}

static void keep_for_retry(struct mapping *mapping)
{
    mapping->next = atomic_load(&stuck);
    while (!atomic_compare_exchange_weak(&stuck, &mapping->next, mapping)) {
    }
}

/* Each success may leave another at the edge of an area, where it needs no split. */
void mapping_pages_retry(void)
{
    for (bool has_worked = true; has_worked && LOAD(stuck) != NULL;) {
        has_worked = false;
        for (struct mapping *next = atomic_exchange(&stuck, NULL); next != NULL;) {
            struct mapping *mapping = next;
            next = mapping->next;
            bool is_unmapped = footprint_unmap(mapping->memory);
            (is_unmapped ? registry_drop_record : keep_for_retry)(mapping);
            has_worked |= is_unmapped;
        }
    }
}

void mapping_pages_release(struct mapping *mapping)
{
    struct range memory = mapping->memory;
    huge_release(mapping->huge_taken);
    if (mapping->pool != NULL && placement_wants_pool(mapping->request) && os_reset(memory)) {
        advice_reset(memory);
        heap_release_frames(mapping->pool, memory);
        registry_drop_record(mapping);
        return;
    }
    leave_pool(mapping);
    split_at_ends(mapping, memory);
    placement_note_unmapped(mapping->request, mapping->sizes);
    if (footprint_unmap(memory)) {
        registry_drop_record(mapping);
    } else {
        os_discard(memory);
        keep_for_retry(mapping);
    }
}
