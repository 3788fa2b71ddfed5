#include "tools/guard/strip.h"

#include "base/guarded.h"
#include "base/lock.h"
#include "base/os.h"
#include "core/pages/footprint.h"
#include "tools/guard/barrier.h"

enum {
    WORD_BITS = 64,
    /* A cell that would take more of a strip than this share gets one of its own. */
    LARGEST_SHARE = 4,
    /* Opening pages in the middle of a protected area makes three of it. */
    AREAS_PER_PROTECTED_CELL = 2,
};

struct strip {
    _Atomic uintptr_t start;
    _Atomic uintptr_t end; /* 0 while the record is unused */
    /* What is open: the pages with a bit in a shared strip, and one range in any other. */
    _Atomic uint64_t open_pages[MAX_STRIP_PAGES / WORD_BITS];
    _Atomic uintptr_t open_start;
    _Atomic uintptr_t open_end;
    bool is_shared;
    enum barrier barrier;
    uint16_t next_unused;
    size_t users; /* cells that are not forgotten, and one more while cells are cut from it */
};

static struct lock lock;
static struct guard_bounds bounds;
static size_t page;

/* By number, from 1. The table never moves, and a record from `highest` up was never used. */
static struct strip *strips;
static size_t strip_room;
static _Atomic size_t highest = 1;
static uint16_t first_unused;

static uint16_t current;
static struct range uncut;

static _Atomic size_t open_cells;
static _Atomic size_t open_bytes;
static size_t address_space;
static size_t areas;

void strips_init(const struct guard_bounds *chosen)
{
    bounds = *chosen;
    page = os_page_size();
    size_t room = min_size(min_size(bounds.live_blocks, UINT16_MAX) + bounds.freed_blocks + 2,
                           min_size(bounds.address_space / (3 * page), UINT16_MAX));
    strips = guarded_map(room * sizeof *strips);
    strip_room = strips != NULL ? room : 0;
}

/* Empty if the record is unused, or passes to another strip while it is read. */
static struct range range_of(const struct strip *strip)
{
    uintptr_t end = strip->end;
    uintptr_t start = strip->start;
    return (struct range){start, strip->end == end ? end : 0};
}

static size_t areas_of_cell(const struct strip *strip)
{
    return strip->barrier == BARRIER_PROTECTION ? AREAS_PER_PROTECTED_CELL : 0;
}

enum strip_kind { STRIP_OWN, STRIP_SHARED };

static enum refusal add_strip(size_t size, enum strip_kind kind, uint16_t *number)
{
    if (size > excess_over(bounds.address_space, address_space) ||
        (first_unused == 0 && highest >= strip_room)) {
        return REFUSED_ADDRESS_SPACE;
    }
    struct range pages = barrier_map(size);
    if (range_size(pages) == 0) {
        return REFUSED_BY_SYSTEM;
    }
    *number = (uint16_t)(first_unused != 0 ? first_unused : highest++);
    struct strip *strip = &strips[*number];
    first_unused = strip->next_unused;
    strip->is_shared = kind == STRIP_SHARED;
    /* Markers over a large block would take as long as touching it. */
    strip->barrier = strip->is_shared ? barrier_try_markers(pages) : BARRIER_PROTECTION;
    strip->users = 1;
    strip->start = pages.start;
    strip->end = pages.end;
    address_space += size;
    areas++;
    return REFUSED_NOTHING;
}

static void drop_user(uint16_t number)
{
    struct strip *strip = &strips[number];
    if (--strip->users != 0) {
        return;
    }
    struct range pages = range_of(strip);
    strip->end = 0;
    strip->next_unused = first_unused;
    first_unused = number;
    if (os_unmap((void *)pages.start, range_size(pages))) {
        address_space -= range_size(pages);
        areas--;
    }
}

static enum refusal cut_from_shared_strip(struct cell *cell, size_t size)
{
    if (range_size(uncut) < size + 2 * page) {
        uint16_t fresh = 0;
        enum refusal refusal = add_strip(bounds.strip_pages * page, STRIP_SHARED, &fresh);
        if (refusal != REFUSED_NOTHING) {
            return refusal;
        }
        if (current != 0) {
            drop_user(current);
        }
        current = fresh;
        uncut = range_of(&strips[fresh]);
    }
    *cell = (struct cell){{uncut.start + page, uncut.start + page + size}, current};
    uncut.start = cell->pages.end + page;
    strips[current].users++;
    return REFUSED_NOTHING;
}

static enum refusal cut_own_strip(struct cell *cell, size_t size, size_t alignment, size_t reserve)
{
    enum refusal refusal = add_strip(alignment + size + reserve + page, STRIP_OWN, &cell->strip);
    if (refusal == REFUSED_NOTHING) {
        uintptr_t start = align_up(strips[cell->strip].start + page, alignment);
        cell->pages = (struct range){start, start + size};
    }
    return refusal;
}

static bool charge(size_t size)
{
    if (size > excess_over(bounds.open_bytes, open_bytes) || !footprint_charge(size)) {
        return false;
    }
    open_bytes += size;
    return true;
}

static void refund(size_t size)
{
    open_bytes -= size;
    footprint_refund(size);
}

static enum refusal cut(struct cell *cell, size_t size, size_t alignment, size_t reserve)
{
    if (areas + 1 + AREAS_PER_PROTECTED_CELL > bounds.areas) {
        return REFUSED_AREAS;
    }
    if (size > bounds.largest_block || open_cells >= bounds.live_blocks || !charge(size)) {
        return REFUSED_MEMORY;
    }
    bool can_share = size <= bounds.strip_pages / LARGEST_SHARE * page && alignment <= page;
    enum refusal refusal = can_share && reserve == 0
                               ? cut_from_shared_strip(cell, size)
                               : cut_own_strip(cell, size, max_size(alignment, page), reserve);
    if (refusal != REFUSED_NOTHING) {
        refund(size);
        return refusal;
    }
    open_cells++;
    areas += areas_of_cell(&strips[cell->strip]);
    return REFUSED_NOTHING;
}

/* Notes that a cell is open, or the second time that it is closed. */
static void flip(struct cell cell)
{
    struct strip *strip = &strips[cell.strip];
    if (!strip->is_shared) {
        strip->open_start ^= cell.pages.start;
        strip->open_end ^= cell.pages.end;
        return;
    }
    for (uintptr_t at = cell.pages.start; at < cell.pages.end; at += page) {
        size_t index = (at - strip->start) / page;
        strip->open_pages[index / WORD_BITS] ^= (uint64_t)1 << index % WORD_BITS;
    }
}

enum refusal cell_open(struct cell *cell, size_t size, size_t alignment, size_t reserve)
{
    lock_acquire(&lock);
    enum refusal refusal = cut(cell, size, alignment, reserve);
    lock_release(&lock);
    if (refusal != REFUSED_NOTHING) {
        return refusal;
    }
    flip(*cell);
    if (!barrier_open(cell->pages, strips[cell->strip].barrier)) {
        cell_close(*cell);
        cell_forget(*cell);
        return REFUSED_BY_SYSTEM;
    }
    footprint_note_peak();
    return REFUSED_NOTHING;
}

bool cell_resize(struct cell cell, uintptr_t end)
{
    struct strip *strip = &strips[cell.strip];
    struct range added = {cell.pages.end, end};
    if (end == cell.pages.end) {
        return true;
    }
    if (strip->is_shared || end + page > strip->end || !charge(range_size(added))) {
        return false;
    }
    if (end < cell.pages.end) {
        barrier_close((struct range){end, cell.pages.end}, strip->barrier);
        refund(cell.pages.end - end);
    } else if (!barrier_open(added, strip->barrier)) {
        refund(range_size(added));
        return false;
    }
    strip->open_end = end;
    footprint_note_peak();
    return true;
}

void cell_close(struct cell cell)
{
    flip(cell);
    barrier_close(cell.pages, strips[cell.strip].barrier);
    lock_acquire(&lock);
    refund(range_size(cell.pages));
    open_cells--;
    areas -= areas_of_cell(&strips[cell.strip]);
    lock_release(&lock);
}

void cell_forget(struct cell cell)
{
    lock_acquire(&lock);
    drop_user(cell.strip);
    lock_release(&lock);
}

static bool is_open(const struct strip *strip, uintptr_t address)
{
    size_t index = (address - strip->start) / page;
    return range_contains((struct range){strip->open_start, strip->open_end}, address) ||
           (index < MAX_STRIP_PAGES &&
            (strip->open_pages[index / WORD_BITS] >> index % WORD_BITS & 1) != 0);
}

bool strips_forbid(uintptr_t address)
{
    for (size_t number = 1; number < highest; number++) {
        const struct strip *strip = &strips[number];
        if (range_contains(range_of(strip), address)) {
            return !is_open(strip, address);
        }
    }
    return false;
}

void strips_visit(void (*visit)(struct range strip, void *context), void *context)
{
    for (size_t number = 1; number < highest; number++) {
        if (strips[number].end != 0) {
            visit(range_of(&strips[number]), context);
        }
    }
}

struct cell_totals cell_totals(void)
{
    return (struct cell_totals){open_cells, open_bytes};
}
