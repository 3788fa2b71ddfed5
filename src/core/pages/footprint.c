#include "core/pages/footprint.h"

#include "base/guarded.h"
#include "base/options/options.h"
#include "base/os.h"

static _Atomic size_t held;
static _Atomic size_t peak;
static THREAD_LOCAL bool met_limit;

bool footprint_charge(size_t size)
{
    size_t before = LOAD(held);
    do {
        met_limit = size > excess_over(options.limit, before);
        if (met_limit) {
            return false;
        }
    } while (!atomic_compare_exchange_weak(&held, &before, before + size));
    return true;
}

bool footprint_met_limit(void)
{
    return met_limit && options.limit != SIZE_MAX;
}

void footprint_refund(size_t size)
{
    atomic_fetch_sub(&held, size);
}

void footprint_note_peak(void)
{
    size_t now = LOAD(held);
    size_t highest = LOAD(peak);
    while (now > highest && !atomic_compare_exchange_weak(&peak, &highest, now)) {
    }
}

static struct range map(size_t size, size_t alignment, size_t lead)
{
    if (alignment != 0) {
        return os_map_aligned(size, alignment, lead);
    }
    void *start = os_map(size);
    return range_at(start, start != NULL ? size : 0);
}

struct range footprint_map(size_t size, size_t alignment, size_t lead)
{
    if (!footprint_charge(size)) {
        return (struct range){0};
    }
    struct range pages = map(size, alignment, lead);
    atomic_fetch_add(&held, range_size(pages) - size);
    footprint_note_peak();
    return pages;
}

void *footprint_map_guarded(size_t size)
{
    if (!footprint_charge(size)) {
        return NULL;
    }
    void *table = guarded_map(size);
    if (table == NULL) {
        footprint_refund(size);
    }
    return table;
}

bool footprint_unmap(struct range pages)
{
    /* First, so that whoever maps these addresses next also sees what we wrote to their records. */
    footprint_refund(range_size(pages));
    bool is_unmapped = os_unmap((void *)pages.start, range_size(pages));
    if (!is_unmapped) {
        atomic_fetch_add(&held, range_size(pages));
    }
    return is_unmapped;
}

size_t footprint_now(void)
{
    return LOAD(held);
}

size_t footprint_peak(void)
{
    return LOAD(peak);
}
