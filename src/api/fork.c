#include "api/fork.h"

#include "base/libc.h"
#include "base/output/report.h"
#include "core/block/freeze.h"
#include "core/cache/threads.h"
#include "core/pages/advice.h"
#include "region/locks.h"
#include "tools/modes/modes.h"
#include "tools/service/helper.h"

#include <pthread.h>

/* glibc's lock on its list of streams. It is exported, though no header declares it. */
void _IO_list_lock(void);
void _IO_list_unlock(void);
void _IO_list_resetlock(void);

/* Whether this thread's fork took the locks. A fork in a signal handler may come inside another. */
static THREAD_LOCAL unsigned locking_forks;

static bool has_lost_threads;

static void lock_all(void)
{
    /*
     * fork takes this lock after its handlers. Its holder may be waiting for a stream whose holder
     * is waiting for the heap, so it has to come before ours. It is recursive.
     */
    _IO_list_lock();
    regions_before_fork();
    modes_lock_for_fork();
    heap_freeze();
}

static void unlock_all(void)
{
    heap_thaw();
    modes_unlock_after_fork();
    regions_after_fork();
}

static void before_fork(void)
{
    advice_note_fork();
    /*
     * A program with one thread may fork in a signal handler that interrupted the allocator. It
     * needs no lock: whatever was half done is finished on return, in both processes.
     */
    if (libc_is_single_threaded()) {
        return;
    }
    locking_forks++;
    /* Handlers that were registered before these run inside them, and may allocate. */
    lock_allow_reentry();
    lock_all();
}

static void end_locking_fork(void)
{
    if (--locking_forks == 0) {
        lock_forbid_reentry();
    }
}

static void after_fork_in_parent(void)
{
    if (locking_forks != 0) {
        unlock_all();
        _IO_list_unlock();
        end_locking_fork();
    }
}

static void after_fork_in_child(void)
{
    report_forget_files();
    modes_forget_parent();
    threads_reclaim_own();
    heap_forget_filling();
    if (locking_forks != 0) {
        has_lost_threads = true;
        threads_forget_others();
        modes_forget_other_threads();
        regions_forget_other_threads();
        unlock_all();
        _IO_list_resetlock();
        end_locking_fork();
    }
    helper_restart_in_child();
}

void fork_register_handlers(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

bool fork_has_lost_threads(void)
{
    return has_lost_threads;
}
