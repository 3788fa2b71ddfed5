#include "core/large/totals.h"

static struct {
    _Alignas(CACHE_LINE) _Atomic size_t count;
    _Atomic size_t bytes;
    _Atomic size_t peak_count;
    _Atomic size_t peak_bytes;
} totals;

static void add(_Atomic size_t *total, _Atomic size_t *peak, size_t change)
{
    size_t now = atomic_fetch_add(total, change) + change;
    for (size_t highest = LOAD(*peak);
         now > highest && !atomic_compare_exchange_weak(peak, &highest, now);) {
    }
}

void large_totals_note(size_t old_size, size_t new_size)
{
    add(&totals.count, &totals.peak_count, (size_t)(new_size != 0) - (old_size != 0));
    add(&totals.bytes, &totals.peak_bytes, new_size - old_size);
}

size_t large_count(void)
{
    return LOAD(totals.count);
}

struct large_totals large_totals(void)
{
    return (struct large_totals){LOAD(totals.count), LOAD(totals.bytes), LOAD(totals.peak_count),
                                 LOAD(totals.peak_bytes)};
}
