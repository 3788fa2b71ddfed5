#include "tools/service/bell.h"

#include "base/keep_errno.h"
#include "base/os.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { AWAKE, RUNG, ASLEEP, AWAITS_SIGNAL };

static _Atomic uint32_t state;
/* No call waits for both a futex and a signal. So that signal, sent to the helper alone, rings. */
static _Atomic int sleeper;
static _Atomic int awaited_signal;

void bell_ring(void)
{
    uint32_t before = state == RUNG ? RUNG : atomic_exchange(&state, RUNG);
    if (before == ASLEEP) {
        os_wake_one(&state);
    } else if (before == AWAITS_SIGNAL) {
        KEEP_ERRNO;
        tgkill(os_process_id(), sleeper, awaited_signal);
    }
}

static bool fall_asleep(uint32_t way)
{
    uint32_t expected = AWAKE;
    return atomic_compare_exchange_strong(&state, &expected, way);
}

/* glibc's sigtimedwait would hide that a signal came from tgkill. */
static bool await_signal(int signal, siginfo_t *info, const struct timespec *timeout)
{
    sleeper = os_thread_id();
    awaited_signal = signal;
    uint64_t set = (uint64_t)1 << (signal - 1);
    return fall_asleep(AWAITS_SIGNAL) &&
           syscall(SYS_rt_sigtimedwait, &set, info, timeout, sizeof set) == signal &&
           !(info->si_code == SI_TKILL && info->si_pid == os_process_id());
}

bool bell_wait(uint64_t deadline, int signal, siginfo_t *info)
{
    struct timespec time = os_duration(excess_over(deadline, os_milliseconds()) * 1000);
    const struct timespec *timeout = deadline != NO_DEADLINE ? &time : NULL;
    bool signalled = false;
    if (signal != 0) {
        signalled = await_signal(signal, info, timeout);
    } else if (fall_asleep(ASLEEP)) {
        syscall(SYS_futex, &state, FUTEX_WAIT_PRIVATE, ASLEEP, timeout);
    }
    state = AWAKE;
    return signalled;
}

void bell_reset(void)
{
    state = AWAKE;
}
