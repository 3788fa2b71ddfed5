/* glibc's four views of the heap's totals, in its formats. They print with no lock held. */
#include "api/family.h"
#include "api/no_cancel.h"
#include "base/keep_errno.h"
#include "core/block/block.h"
#include "core/cache/threads.h"
#include "core/heap/arena.h"
#include "core/pages/footprint.h"
#include "tools/guard/strip.h"
#include "tools/inspect/totals.h"

#include <errno.h>
#include <stdio.h>

static struct mallinfo2 gather(void)
{
    block_init();
    struct arena_totals totals = totals_of_all_arenas();
    struct large_totals mappings = threads_live_large_totals();
    struct cell_totals cells = cell_totals();
    return (struct mallinfo2){
        .arena = totals.size,
        .ordblks = totals.free_chunks,
        .smblks = totals.cached_chunks,
        .hblks = mappings.count + cells.count,
        .hblkhd = mappings.bytes + cells.bytes,
        .fsmblks = totals.cached_bytes,
        .uordblks = totals_in_use(&totals),
        .fordblks = totals.size - totals_in_use(&totals),
        .keepcost = totals.top_bytes,
    };
}

EXPORT struct mallinfo2 mallinfo2(void)
{
    return gather();
}

/* Figures past INT_MAX wrap around, as in glibc, so that the difference of two stays right. */
EXPORT struct mallinfo mallinfo(void)
{
    struct mallinfo2 info = gather();
    return (struct mallinfo){
        .arena = (int)info.arena,
        .ordblks = (int)info.ordblks,
        .smblks = (int)info.smblks,
        .hblks = (int)info.hblks,
        .hblkhd = (int)info.hblkhd,
        .fsmblks = (int)info.fsmblks,
        .uordblks = (int)info.uordblks,
        .fordblks = (int)info.fordblks,
        .keepcost = (int)info.keepcost,
    };
}

static void print_usage(size_t system_bytes, size_t in_use_bytes)
{
    fprintf(stderr, "system bytes     = %10zu\nin use bytes     = %10zu\n", system_bytes,
            in_use_bytes);
}

EXPORT void malloc_stats(void)
{
    KEEP_ERRNO;
    NO_CANCEL;
    struct mallinfo2 info = gather();
    struct large_totals mappings = threads_live_large_totals();
    for (unsigned i = 0; i < atomic_load(&arena_count) / 2; i++) {
        struct arena_totals totals = totals_of_arena(i);
        fprintf(stderr, "Arena %u:\n", i);
        print_usage(totals.size, totals_in_use(&totals));
    }
    fputs("Total (incl. mmap):\n", stderr);
    print_usage(info.arena + info.hblkhd, info.uordblks + info.hblkhd);
    fprintf(stderr, "max mmap regions = %10zu\nmax mmap bytes   = %10zu\n", mappings.peak_count,
            mappings.peak_bytes);
}

static void print_total(FILE *stream, const char *type, size_t count, size_t size)
{
    fprintf(stream, "<total type=\"%s\" count=\"%zu\" size=\"%zu\"/>\n", type, count, size);
}

static void print_free_totals(FILE *stream, const struct arena_totals *totals)
{
    print_total(stream, "fast", totals->cached_chunks, totals->cached_bytes);
    print_total(stream, "rest", totals->free_chunks, totals->free_bytes);
}

static void print_size(FILE *stream, const char *element, const char *type, size_t size)
{
    fprintf(stream, "<%s type=\"%s\" size=\"%zu\"/>\n", element, type, size);
}

EXPORT int malloc_info(int flags, FILE *stream)
{
    if (flags != 0) {
        errno = EINVAL;
        return -1;
    }
    NO_CANCEL;
    block_init();
    fputs("<malloc version=\"1\">\n", stream);
    for (unsigned i = 0; i < atomic_load(&arena_count) / 2; i++) {
        struct arena_totals totals = totals_of_arena(i);
        fprintf(stream, "<heap nr=\"%u\">\n", i);
        print_free_totals(stream, &totals);
        print_size(stream, "system", "current", totals.size);
        fputs("</heap>\n", stream);
    }
    struct arena_totals totals = totals_of_all_arenas();
    struct large_totals mappings = threads_live_large_totals();
    print_free_totals(stream, &totals);
    print_total(stream, "mmap", mappings.count, mappings.bytes);
    print_size(stream, "system", "current", totals.size);
    print_size(stream, "system", "max", footprint_peak());
    print_size(stream, "aspace", "total", footprint_now());
    return fputs("</malloc>\n", stream) < 0 ? -1 : 0;
}

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
EXPORT_ALIAS(__libc_mallinfo, mallinfo);
