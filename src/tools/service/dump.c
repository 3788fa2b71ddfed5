#include "tools/service/dump.h"

#include "base/lock.h"
#include "base/os.h"
#include "base/output/report.h"
#include "tools/inspect/stats.h"
#include "tools/leaks/leaks.h"
#include "tools/leaks/suppression_lists.h"
#include "tools/modes/modes.h"

#include <stdlib.h>

static struct lock lock;
/* The id of the process, or 0. So a child ignores its parent's request, and never loses its own. */
static _Atomic int requester;
static bool is_finished;

NOINLINE void dump_stats(void)
{
    struct mymalloc_stats stats;
    modes_freeze();
    stats_gather(&stats);
    modes_thaw();
    stats_ask_kernel(&stats);
    struct long_report report;
    struct printer *printer = report_begin_long(&report);
    if (options.stats == STATS_JSON) {
        stats_print_json(&stats, printer);
    } else {
        stats_print_text(&stats, printer);
    }
    report_end_long(&report);
}

/* See leaks_report for the entry. */
static void dump(uintptr_t entry)
{
    static bool has_told;
    if (options.profile != NULL) {
        profile_write_numbered();
    }
    if (options.stats != STATS_OFF) {
        dump_stats();
    }
    if (options.leaks != LEAKS_OFF) {
        leaks_report(entry);
    } else if (options.profile == NULL && options.stats == STATS_OFF && !has_told) {
        has_told = true;
        report_line("nothing to dump; set MYMALLOC_STATS, MYMALLOC_PROFILE or MYMALLOC_LEAKS");
    }
}

void dump_request(void)
{
    requester = os_process_id();
}

static bool take_request(void)
{
    return !is_finished && requester != 0 && atomic_exchange(&requester, 0) == os_process_id();
}

/* A leak report asks the program for its suppressions, and that must not happen under the lock. */
static void lock_for_dump(void)
{
    if (requester != 0) {
        suppression_lists_ask_program();
    }
    lock_acquire(&lock);
}

void dump_if_requested(void)
{
    lock_for_dump();
    if (take_request()) {
        dump(0);
    }
    lock_release(&lock);
}

void dump_finish(void)
{
    lock_for_dump();
    if (take_request()) {
        dump((uintptr_t)exit);
    }
    is_finished = true;
    lock_release(&lock);
}

void dump_forget_parent(void)
{
    lock = (struct lock){0};
    is_finished = false;
}
