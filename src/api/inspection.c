/* The functions of mymalloc.h. Each takes what it needs from the frozen heap, and prints later. */
#include "api/family.h"
#include "api/no_cancel.h"
#include "base/keep_errno.h"
#include "base/output/report.h"
#include "mymalloc.h"
#include "tools/debug/validate.h"
#include "tools/inspect/classify.h"
#include "tools/inspect/listing.h"
#include "tools/inspect/stats.h"
#include "tools/leaks/leaks.h"
#include "tools/modes/modes.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Writing through stdout would allocate its buffer, so this empties it and writes past it. */
static void show(enum listing_form form, const char *function)
{
    KEEP_ERRNO;
    report_function = function;
    modes_freeze();
    struct listing listing = listing_take(form);
    modes_thaw();

    NO_CANCEL;
    flockfile(stdout);
    fflush(stdout);
    struct printer printer;
    printer_to_file(&printer, fileno(stdout) >= 0 ? fileno(stdout) : STDOUT_FILENO);
    bool complete = listing_print(&listing, &printer);
    funlockfile(stdout);

    if (!complete) {
        report_line("%s(): the listing is incomplete: out of memory", function);
    }
}

EXPORT void show_alloc_mem(void)
{
    show(LISTING_RANGES, "show_alloc_mem");
}

EXPORT void show_alloc_mem_hex(void)
{
    show(LISTING_BYTES, "show_alloc_mem_hex");
}

EXPORT int mymalloc_validate(void)
{
    KEEP_ERRNO;
    report_function = "mymalloc_validate";
    struct fault fault;
    enum mymalloc_verdict verdict = validate_heap(&fault);
    if (verdict != MYMALLOC_SOUND) {
        fault_report(&fault, NULL);
    }
    return (int)verdict;
}

EXPORT enum mymalloc_address mymalloc_classify(const void *address)
{
    report_function = "mymalloc_classify";
    modes_freeze();
    enum mymalloc_address answer = classify_address((uintptr_t)address);
    modes_thaw();
    return answer;
}

EXPORT size_t mymalloc_get_stats(struct mymalloc_stats *stats, size_t size)
{
    report_function = "mymalloc_get_stats";
    struct mymalloc_stats known;
    modes_freeze();
    stats_gather(&known);
    modes_thaw();
    /* With default settings, a sandbox may forbid the system calls that this takes. */
    if (options.stats != STATS_OFF) {
        stats_ask_kernel(&known);
    }
    size_t filled = stats != NULL ? min_size(size, sizeof known) : 0;
    if (stats != NULL) {
        memcpy(stats, &known, filled);
        memset((char *)stats + filled, 0, size - filled);
    }
    return filled;
}

static int write_profile(const char *path)
{
    KEEP_ERRNO;
    bool profiling = modes_watch != WATCH_NOTHING && options.profile != NULL;
    return profiling ? profile_write(path) : ENOTSUP;
}

EXPORT int mymalloc_write_profile(const char *path)
{
    report_function = "mymalloc_write_profile";
    int error = write_profile(path);
    if (error != 0) {
        errno = error;
    }
    return error != 0 ? -1 : 0;
}

/* Its address in this library. The exported name may stand for a stub in the program. */
static __typeof__(mymalloc_check_leaks) own_check_leaks ALIAS_OF(mymalloc_check_leaks);

EXPORT NOINLINE long mymalloc_check_leaks(void)
{
    report_function = "mymalloc_check_leaks";
    if (modes_watch == WATCH_NOTHING || !tracks_every_block()) {
        errno = ENOTSUP;
        return -1;
    }
    int before = errno;
    long leaked = leaks_report((uintptr_t)own_check_leaks);
    errno = leaked < 0 ? EIO : before;
    return leaked < 0 ? -1 : leaked;
}
