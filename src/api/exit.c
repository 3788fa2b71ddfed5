#include "api/exit.h"

#include "api/no_cancel.h"
#include "base/output/report.h"
#include "tools/leaks/leaks.h"
#include "tools/modes/modes.h"
#include "tools/service/dump.h"

#include <stdlib.h>

/* LeakSanitizer's, so that scripts which know the one know the other. */
enum { LEAKS_EXIT_STATUS = 23 };

static void on_process_exit(int status, void *unused)
{
    (void)status;
    (void)unused;
    NO_CANCEL;
    report_function = "exit";
    if (dumps_are_wanted()) {
        dump_finish();
    }
    if (options.profile != NULL) {
        profile_write(NULL);
    }
    if (options.stats != STATS_OFF) {
        dump_stats();
    }
    if (options.debug || options.guard == GUARD_ALL || options.validate_every != 0) {
        modes_demand_sound_heap(NULL);
    }
    long leaked = options.leaks != LEAKS_OFF ? leaks_report((uintptr_t)exit) : 0;
    if (options.leaks == LEAKS_FAIL && (leaked > 0 || leaked == LEAK_SCAN_FAILED)) {
        /* glibc lets a handler call exit again, and goes on to flush the streams. */
        exit(LEAKS_EXIT_STATUS);
    }
}

void exit_register_handler(void)
{
    if (modes_watch != WATCH_NOTHING || options.stats != STATS_OFF || dumps_are_wanted()) {
        report_hold_stderr();
        /* Unlike atexit, this is tied to no library, so it does not run with our destructors. */
        on_exit(on_process_exit, NULL);
    }
}
