#include "tools/service/helper.h"

#include "base/keep_errno.h"
#include "base/options/options.h"
#include "base/os.h"
#include "base/output/file.h"
#include "base/output/report.h"
#include "core/block/block.h"
#include "core/block/reclaim.h"
#include "tools/leaks/roots.h"
#include "tools/service/bell.h"
#include "tools/service/dump.h"
#include "tools/service/thread.h"

#include <pthread.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_wanted;
static _Atomic bool should_stop;

/* It may have interrupted malloc, so it only passes the word on. */
static void on_dump_signal(int signal)
{
    (void)signal;
    dump_request();
    bell_ring();
}

static bool program_handles(int signal)
{
    struct sigaction action = {0};
    sigaction(signal, NULL, &action);
    return action.sa_handler != on_dump_signal && action.sa_handler != SIG_DFL &&
           action.sa_handler != SIG_IGN;
}

/*
 * The helper accepts the dump signal itself, for programs that block it in every thread. But one
 * that has a handler of its own gets it back. Returns the signal to accept from now on, or 0.
 */
static int accept_signal(const siginfo_t *info)
{
    int signal = info->si_signo;
    if (program_handles(signal)) {
        /* The kernel lets us repeat what sigqueue or a timer sent, but not who called kill. */
        if (syscall(SYS_rt_sigqueueinfo, os_process_id(), signal, info) != 0) {
            kill(os_process_id(), signal);
        }
        return 0;
    }
    dump_request();
    return signal;
}

/* A delay of 0 means never. */
static uint64_t deadline_after(uint64_t milliseconds)
{
    bool is_never = milliseconds == 0 || milliseconds > NO_DEADLINE / 2 / 1000;
    return is_never ? NO_DEADLINE : os_milliseconds() + milliseconds;
}

static void *serve(void *unused)
{
    pthread_setname_np(pthread_self(), "mymalloc");
    report_function = "helper";
    roots_ignore_this_thread();
    int signal = (int)options.dump_signal;
    uint64_t next_dump = deadline_after(options.dump_every_ms);
    while (!should_stop) {
        bool is_time = os_milliseconds() >= next_dump;
        if (is_time) {
            dump_request();
        }
        dump_if_requested();
        if (is_time) {
            /* Counted from its end, so that slow dumps leave the program time to run. */
            next_dump = deadline_after(options.dump_every_ms);
        }
        uint64_t next_reclaim = deadline_after(options.background ? reclaim_in_background() : 0);
        siginfo_t info = {0};
        if (bell_wait(min_size(next_dump, next_reclaim), signal, &info)) {
            signal = accept_signal(&info);
        }
    }
    return unused;
}

static void stop_serving(void)
{
    reclaim_delegate(NULL);
    should_stop = true;
    bell_ring();
}

static void start_thread(void)
{
    should_stop = false;
    int error = thread_start(serve, stop_serving);
    if (options.background) {
        reclaim_delegate(error == 0 ? bell_ring : NULL);
    }
    if (error != 0) {
        report_line("cannot start the helper thread: %s; going on without it", error_text(error));
    }
}

void helper_start(void)
{
    is_wanted = options.background || dumps_are_wanted();
    if (!is_wanted) {
        return;
    }
    if (options.dump_signal != 0) {
        /* Runtimes that switch stacks, as Go does, require SA_ONSTACK of every handler. */
        struct sigaction action = {.sa_handler = on_dump_signal,
                                   .sa_flags = SA_RESTART | SA_ONSTACK};
        sigaction((int)options.dump_signal, &action, NULL);
    }
    block_init();
    start_thread();
}

void helper_restart_in_child(void)
{
    if (is_wanted) {
        KEEP_ERRNO;
        bell_reset();
        dump_forget_parent();
        start_thread();
    }
}
