#include "tools/inspect/stats.h"

#include "base/keep_errno.h"
#include "base/os.h"
#include "base/output/file.h"
#include "core/heap/arena.h"
#include "core/pages/footprint.h"
#include "core/policy/retention.h"
#include "tools/inspect/survey.h"

#include <stdlib.h>
#include <string.h>

_Static_assert(CLASS_FIRST_ALIGNED - CLASS_FIRST <=
                   COUNT_OF(((struct mymalloc_stats *)NULL)->classes),
               "every class has a place");

/* A count with its name, which is the same in the struct, the text and the JSON. */
struct figure {
    const char *name;
    size_t offset;
};

#define FIGURE(name) #name, offsetof(struct mymalloc_stats, name)

static const struct figure figures[] = {
    {FIGURE(live_blocks)},         {FIGURE(live_bytes)},        {FIGURE(largest_block)},
    {FIGURE(cached_bytes)},        {FIGURE(free_bytes)},        {FIGURE(returned_bytes)},
    {FIGURE(mapped_bytes)},        {FIGURE(peak_mapped_bytes)}, {FIGURE(resident_bytes)},
    {FIGURE(peak_resident_bytes)}, {FIGURE(dirty_bytes)},       {FIGURE(dirty_limit)},
    {FIGURE(huge_bytes)},
};

static void count_in_class(struct mymalloc_class_stats *of_class, const struct piece *piece)
{
    if (piece->kind == PIECE_LIVE) {
        of_class->live_blocks++;
        of_class->live_bytes += range_size(piece->block);
    } else {
        of_class->cached_blocks++;
    }
    of_class->cached_blocks -= piece->free_in_run;
}

/* An aligned chunk counts with the ordinary class that would hold it. */
static size_t plain_class(size_t size_class)
{
    return size_class < CLASS_FIRST_ALIGNED ? size_class : size_step_above(class_size(size_class));
}

static void count_piece(const struct piece *piece, void *context)
{
    struct mymalloc_stats *stats = context;
    if (piece->kind == PIECE_LIVE) {
        stats->live_blocks++;
        stats->live_bytes += range_size(piece->block);
        stats->largest_block = max_size(stats->largest_block, range_size(piece->block));
    } else if (piece->kind == PIECE_CACHED) {
        stats->cached_bytes += range_size(piece->whole);
    } else if (piece->kind == PIECE_FREE) {
        stats->free_bytes += range_size(piece->whole);
        stats->returned_bytes += piece->returned;
    }
    if (piece->size_class >= CLASS_FIRST) {
        /* Chunks on a run's own list look cached, but are the arena's, and so free. */
        stats->cached_bytes -= piece->free_in_run * range_size(piece->whole);
        stats->free_bytes += piece->free_in_run * range_size(piece->whole);
        count_in_class(&stats->classes[plain_class(piece->size_class) - CLASS_FIRST], piece);
    }
}

/* A pool's frames count with its blocks, which may be mappings by now. */
static size_t huge_bytes(void)
{
    size_t bytes = huge_taken();
    for (const struct frame *at = frames_lowest(); at != NULL; at = frame_above(at)) {
        if (LOAD(at->advice) == ADVICE_HUGE && !arena_is_pool(&arenas[LOAD(at->arena_index)])) {
            bytes += LOAD(at->held_size);
        }
    }
    return bytes;
}

static void gather_policy(struct mymalloc_stats *stats)
{
    for (unsigned i = 0; i < LOAD(arena_count); i++) {
        stats->dirty_bytes += arena_dirty_bytes(&arenas[i]);
    }
    stats->dirty_limit = retention_limit();
    stats->huge_bytes = huge_bytes();
}

void stats_gather(struct mymalloc_stats *stats)
{
    memset(stats, 0, sizeof *stats);
    stats->class_count = CLASS_FIRST_ALIGNED - CLASS_FIRST;
    for (size_t i = 0; i < stats->class_count; i++) {
        stats->classes[i].size = class_usable_size(CLASS_FIRST + i);
    }
    survey_heap(count_piece, stats);
    gather_policy(stats);
    stats->mapped_bytes = footprint_now();
    stats->peak_mapped_bytes = max_size(footprint_peak(), stats->mapped_bytes);
    size_t held = excess_over(stats->mapped_bytes, stats->returned_bytes);
    stats->fragmentation = (double)excess_over(held, stats->live_bytes) / (double)max_size(held, 1);
    stats->resident_bytes = held;
    stats->peak_resident_bytes = stats->peak_mapped_bytes;
}

/* The figure in a line such as "VmRSS:  1234 kB", or 0. */
static size_t bytes_after(const struct array *status, const char *label)
{
    const char *line = status->count != 0 ? strstr(status->items, label) : NULL;
    return line != NULL ? strtoul(line + strlen(label), NULL, 10) * KIB : 0;
}

void stats_ask_kernel(struct mymalloc_stats *stats)
{
    KEEP_ERRNO;
    /* The process's own file has no such lines once the main thread has ended. */
    struct array status = file_read_text("/proc/thread-self/status");
    size_t resident = bytes_after(&status, "\nVmRSS:");
    if (resident != 0) {
        stats->resident_bytes = resident;
        stats->peak_resident_bytes = max_size(bytes_after(&status, "\nVmHWM:"), resident);
    }
    array_release(&status);
}

static size_t value_of(const struct mymalloc_stats *stats, const struct figure *figure)
{
    return *(const size_t *)((const char *)stats + figure->offset);
}

static void print_share(struct printer *printer, double share)
{
    unsigned thousandths = ((unsigned)(share * 2000) + 1) / 2;
    print(printer, "%u.%03u", thousandths / 1000, thousandths % 1000);
}

static bool is_used(const struct mymalloc_class_stats *of_class)
{
    return of_class->live_blocks != 0 || of_class->cached_blocks != 0;
}

void stats_print_text(const struct mymalloc_stats *stats, struct printer *printer)
{
    print(printer, "mymalloc: statistics of process %d\n", os_process_id());
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        print(printer, "  %-19s %12zu\n", figures[i].name, value_of(stats, &figures[i]));
    }
    print(printer, "  %-26s ", "fragmentation");
    print_share(printer, stats->fragmentation);
    print(printer, "\n  %8s %14s %14s %14s\n", "size", "live_blocks", "live_bytes",
          "cached_blocks");
    for (size_t i = 0; i < stats->class_count; i++) {
        const struct mymalloc_class_stats *of_class = &stats->classes[i];
        if (is_used(of_class)) {
            print(printer, "  %8zu %14zu %14zu %14zu\n", of_class->size, of_class->live_blocks,
                  of_class->live_bytes, of_class->cached_blocks);
        }
    }
}

void stats_print_json(const struct mymalloc_stats *stats, struct printer *printer)
{
    print(printer, "{\"pid\":%d", os_process_id());
    for (size_t i = 0; i < COUNT_OF(figures); i++) {
        print(printer, ",\"%s\":%zu", figures[i].name, value_of(stats, &figures[i]));
    }
    print(printer, ",\"fragmentation\":");
    print_share(printer, stats->fragmentation);
    print(printer, ",\"classes\":[");
    const char *separator = "";
    for (size_t i = 0; i < stats->class_count; i++) {
        const struct mymalloc_class_stats *of_class = &stats->classes[i];
        if (is_used(of_class)) {
            print(printer,
                  "%s{\"size\":%zu,\"live_blocks\":%zu,\"live_bytes\":%zu,\"cached_blocks\":%zu}",
                  separator, of_class->size, of_class->live_blocks, of_class->live_bytes,
                  of_class->cached_blocks);
            separator = ",";
        }
    }
    print(printer, "]}\n");
}
