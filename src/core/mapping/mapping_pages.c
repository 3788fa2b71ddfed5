#include "core/mapping/mapping_pages.h"

#include "base/options/options.h"
#include "base/os.h"
#include "core/pages/footprint.h"
#include "core/pages/huge.h"

/* Small mappings share this much, so that one fault serves several, and freed ones can merge. */
#define STOCK_SIZE (8 * MIB)

/*
 * Until the program has shown that it fills its buffers, they start this far before a frame, in
 * small pages. That is more than the header which it may write into an otherwise unused one.
 */
#define LEAD_SIZE (64 * KIB)

/*
 * A last frame is completed, so that it can be huge: for a new block that fills this share of the
 * frame, since the rest is a spare, and for a growing one if it adds no more than this share.
 */
enum { ROUNDING_SHARE = 4 };

static size_t round_to_frames(size_t size)
{
    size_t rounded = align_up(size, FRAME_SIZE);
    return rounded - size <= size / ROUNDING_SHARE ? rounded : size;
}

static size_t complete_last_frame(size_t size)
{
    return size % FRAME_SIZE >= FRAME_SIZE / ROUNDING_SHARE ? align_up(size, FRAME_SIZE) : size;
}

/* Small ones are told too: neighbours join into one area, which could be given huge pages. */
static void advise(struct mapping *mapping, bool huge)
{
    mapping->huge |= huge;
    os_advise_huge(mapping->memory, huge);
}

static bool map(struct mapping *mapping, size_t size, size_t alignment, size_t lead, bool huge)
{
    mapping->memory = footprint_map(size, alignment, lead);
    mapping->fresh_from = mapping->memory.start;
    if (range_size(mapping->memory) != 0) {
        advise(mapping, huge);
    }
    return range_size(mapping->memory) != 0;
}

bool mapping_pages_map_huge(struct mapping *mapping, size_t size, enum purpose purpose)
{
    bool is_small = size < FRAME_SIZE;
    bool is_proven = huge_is_proven();
    size_t lead = purpose != FOR_GROWTH && !is_small && !is_proven ? LEAD_SIZE : 0;
    /* The rest becomes a spare, for which a low ceiling has no room. */
    if (LOAD(options.retain) >= STOCK_SIZE && size < LOAD(options.spare_limit)) {
        size = is_small ? STOCK_SIZE : lead + complete_last_frame(size - lead);
    }
    if (size < FRAME_SIZE || (is_small && !is_proven)) {
        return false;
    }
    bool bets = huge_bet(size) || (purpose != FOR_ZEROS && huge_bet_on_giant(size));
    return bets && map(mapping, size, FRAME_SIZE, lead, true);
}

bool mapping_pages_map(struct mapping *mapping, size_t size, size_t alignment, size_t offset)
{
    bool is_special = alignment > page_size;
    bool huge = options.huge_pages == HUGE_PAGES_ALWAYS ||
                (is_special && size >= FRAME_SIZE && huge_bet(size));
    return map(mapping, size, is_special ? alignment : 0, offset, huge);
}

/* A huge page that reaches past either end is shared with a neighbour. */
static void split_from_neighbours(const struct mapping *mapping)
{
    if (mapping->huge && mapping->memory.start % FRAME_SIZE != 0) {
        os_split_huge_page(mapping->memory.start);
    }
    if (mapping->huge && mapping->memory.end % FRAME_SIZE != 0) {
        os_split_huge_page(mapping->memory.end - page_size);
    }
}

static bool remap(struct mapping *mapping, size_t size)
{
    size_t old_size = range_size(mapping->memory);
    size_t added = excess_over(size, old_size);
    if (!footprint_charge(added)) {
        return false;
    }
    uintptr_t end = mapping->memory.start + size;
    if (mapping->huge && size < old_size) {
        os_split_huge_page(end);
    }
    void *start = os_remap((void *)mapping->memory.start, old_size, size);
    footprint_refund(start == NULL ? added : excess_over(old_size, size));
    if (start != NULL) {
        footprint_note_peak();
        mapping->memory = range_at(start, size);
    }
    return start != NULL;
}

bool mapping_pages_resize(struct mapping *mapping, size_t size)
{
    size = align_up(size, page_size);
    split_from_neighbours(mapping);
    if (size <= range_size(mapping->memory) || size < FRAME_SIZE) {
        return remap(mapping, size);
    }
    bool huge = huge_suits_growth(range_at(mapping->block, mapping->request), size);
    /* Recent kernels move whole frames to a frame's edge, so that their huge pages stay whole. */
    if (!(huge && remap(mapping, round_to_frames(size))) && !remap(mapping, size)) {
        return false;
    }
    advise(mapping, huge);
    return true;
}

bool mapping_pages_unmap(const struct mapping *mapping)
{
    split_from_neighbours(mapping);
    return footprint_unmap(mapping->memory);
}

bool mapping_pages_discard(const struct mapping *mapping)
{
    split_from_neighbours(mapping);
    if (options.huge_pages == HUGE_PAGES_AUTO) {
        os_advise_huge(mapping->memory, false);
    }
    return os_discard(mapping->memory);
}
