/*
 * What happens when the library is loaded. Allocation works before this, with the default options,
 * and nothing is ever torn down.
 */
#include "api/binding.h"
#include "api/dispatch.h"
#include "api/exit.h"
#include "api/family.h"
#include "api/fork.h"
#include "api/rival.h"
#include "base/keep_errno.h"
#include "base/options/options.h"
#include "base/output/report.h"
#include "core/pages/space.h"
#include "core/policy/retention.h"
#include "tools/leaks/toplevel.h"
#include "tools/modes/modes.h"
#include "tools/service/helper.h"

#include <sys/auxv.h>

/*
 * The library is linked with -z initfirst, so this runs before all other constructors, and the fork
 * handlers are the innermost. glibc has not set `environ` by then, but passes the environment in.
 */
static void start(int argc, char **argv, char **environment)
{
    (void)argc;
    (void)argv;
    bind_us_to_libc();
    KEEP_ERRNO;
    /* A privileged program must not take orders from whoever started it. */
    if (getauxval(AT_SECURE) == 0) {
        options_read(&options, environment);
    }
    retention_reset();
    if (options.log != NULL) {
        report_to_file(options.log);
    }
    if (is_the_process_allocator()) {
        bind_libc_to_us();
        toplevel_claim(environment);
        modes_start();
        exit_register_handler();
    } else {
        space_avoid_break();
    }
    rival_warn();
    dispatch_update_limits();
    fork_register_handlers();
    if (is_the_process_allocator()) {
        helper_start();
    }
}

/*
 * Entered by hand, since link-time optimisation may merge constructors into one that passes no
 * arguments. In a static link, the number puts it ahead of the program's own.
 */
__attribute__((section(".init_array.00100"), used)) static __typeof__(start) *const entry = start;
