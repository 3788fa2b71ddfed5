#include "api/fork.h"

#include "base/report.h"
#include "cache/threads.h"
#include "debug/modes.h"
#include "region/guard.h"

#include <pthread.h>

/* glibc's lock on its list of streams. It is exported, though no header declares it. */
void _IO_list_lock(void);
void _IO_list_unlock(void);
void _IO_list_resetlock(void);

static void before_fork(void)
{
    /*
     * fork takes this lock after its handlers. Its holder may be waiting for a stream whose holder
     * is waiting for the heap, so it has to come before ours. It is recursive.
     */
    _IO_list_lock();
    regions_before_fork();
    modes_lock_for_fork();
    heap_freeze();
    /* Handlers that were registered before these run inside them, and may allocate. */
    lock_allow_reentry(true);
}

static void after_fork_in_parent(void)
{
    lock_allow_reentry(false);
    heap_thaw();
    modes_unlock_after_fork(false);
    regions_after_fork_in_parent();
    _IO_list_unlock();
}

static void after_fork_in_child(void)
{
    report_forget_files();
    threads_forget_others();
    lock_allow_reentry(false);
    heap_thaw();
    modes_unlock_after_fork(true);
    regions_after_fork_in_child();
    _IO_list_resetlock();
}

void fork_register_handlers(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}
