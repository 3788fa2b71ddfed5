#include "tools/scan/pause.h"

#include "base/keep_errno.h"
#include "base/libc.h"
#include "base/os.h"
#include "base/output/file.h"
#include "tools/scan/thread_stacks.h"
#include "tools/scan/tracer.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    /*
     * glibc reserves this signal for setuid and its kin, and lets no program block, await or handle
     * it. So it reaches the workers that block every signal, too.
     */
    PAUSE_SIGNAL = __SIGRTMIN + 1,
    /* How long to wait for threads while none arrives. */
    PATIENCE_MS = 1000,
    /* A wait that stopping broke off is made to last this much longer, past the process's end. */
    LINGER_MS = 1000,
};

typedef void signal_handler(int number, siginfo_t *info, void *context);

/* As the kernel has it. glibc's sigaction refuses this signal. */
struct kernel_action {
    signal_handler *handler;
    unsigned long flags;
    void *restorer;
    uint64_t mask;
};

/* A thread that waits in the signal's handler, on whose stack this lies. */
struct waiter {
    const struct waiter *next;
    int id;
    uintptr_t thread;
    const ucontext_t *context;
};

static struct tracer tracer;
static struct array traced = {.item_size = sizeof(struct traced_thread)};

static signal_handler *_Atomic glibc_handler;
static const struct waiter *_Atomic waiters;
static _Atomic uint32_t pausing;
static _Atomic bool lingers;
/* Threads that may be on the list, or about to be. The next pause must not begin with any left. */
static _Atomic uint32_t attending;

static void on_signal(int number, siginfo_t *info, void *context)
{
    if (info->si_code != SI_QUEUE) {
        glibc_handler(number, info, context);
        return;
    }
    KEEP_ERRNO;
    attending++;
    struct waiter self = {waiters, os_thread_id(), pthread_self(), context};
    while (pausing && !atomic_compare_exchange_weak(&waiters, &self.next, &self)) {
    }
    while (pausing) {
        os_wait(&pausing, true);
    }
    os_wake_one(&pausing);
    if (--attending == 0) {
        os_wake_one(&attending);
    }
    if (lingers && context_has_interrupted_call(context)) {
        os_sleep((uint64_t)LINGER_MS * 1000);
    }
}

/* False if glibc has no handler, and so has never started a thread. Ours stays, for latecomers. */
static bool install_handler(void)
{
    struct kernel_action action = {0};
    syscall(SYS_rt_sigaction, PAUSE_SIGNAL, NULL, &action, sizeof action.mask);
    if ((action.flags & SA_SIGINFO) == 0) {
        return false;
    }
    if (action.handler != on_signal) {
        glibc_handler = action.handler;
    }
    action.handler = on_signal;
    action.mask = UINT64_MAX;
    return syscall(SYS_rt_sigaction, PAUSE_SIGNAL, &action, NULL, sizeof action.mask) == 0;
}

static bool is_paused(int id)
{
    const struct traced_thread *threads = traced.items;
    for (size_t i = 0; i < traced.count; i++) {
        if (threads[i].id == id) {
            return true;
        }
    }
    const struct waiter *waiter = waiters;
    while (waiter != NULL && waiter->id != id) {
        waiter = waiter->next;
    }
    return waiter != NULL;
}

/* A main thread that has called pthread_exit stays in the list, as a zombie. */
static bool main_thread_has_ended(void)
{
    struct array status = file_read_text("/proc/self/status");
    bool ended = status.count != 0 && strstr(status.items, "\nState:\tZ") != NULL;
    array_release(&status);
    return ended;
}

/* The kernel writes some kilobytes below a signalled thread's stack pointer, so that comes last. */
static void stop_once(struct array *asked, int id)
{
    const int *ids = asked->items;
    for (size_t i = 0; i < asked->count; i++) {
        if (ids[i] == id) {
            return;
        }
    }
    array_push(asked, &id);
    struct traced_thread *thread = array_extend(&traced, 1);
    if (thread != NULL && tracer_stop(&tracer, id, PATIENCE_MS, thread)) {
        return;
    }
    traced.count -= thread != NULL;
    if (install_handler()) {
        siginfo_t info = {.si_signo = PAUSE_SIGNAL, .si_code = SI_QUEUE};
        syscall(SYS_rt_tgsigqueueinfo, os_process_id(), id, PAUSE_SIGNAL, &info);
    }
}

/* Counts the other threads that still ran, and asks them to stop. */
static size_t stop_running_threads(struct array *asked)
{
    int directory = file_open("/proc/self/task", O_RDONLY | O_DIRECTORY);
    size_t running = directory < 0;
    _Alignas(struct dirent64) char entries[1024];
    for (long size; (size = syscall(SYS_getdents64, directory, entries, sizeof entries)) > 0;) {
        for (long at = 0; at < size; at += ((struct dirent64 *)(entries + at))->d_reclen) {
            int id = (int)strtol(entries + at + offsetof(struct dirent64, d_name), NULL, 10);
            if (id == 0 || id == os_thread_id() || is_paused(id) ||
                (id == os_process_id() && main_thread_has_ended())) {
                continue;
            }
            running++;
            stop_once(asked, id);
        }
    }
    file_close(directory);
    return running;
}

static struct array list_paused_threads(void)
{
    struct array list = ARRAY_OF(struct paused_thread);
    for (size_t i = 0; i < traced.count; i++) {
        const struct traced_thread *at = (const struct traced_thread *)traced.items + i;
        array_push(&list, &(struct paused_thread){
                              at->id, at->thread_pointer - thread_pointer_offset(),
                              at->stack_pointer, range_at(&at->general, sizeof at->general),
                              range_at(&at->vector, sizeof at->vector)});
    }
    for (const struct waiter *at = waiters; at != NULL; at = at->next) {
        array_push(&list,
                   &(struct paused_thread){at->id, at->thread, registers_of_context(at->context).sp,
                                           context_general_registers(at->context),
                                           context_vector_registers(at->context)});
    }
    return list;
}

struct pause pause_other_threads(void)
{
    waiters = NULL;
    pausing = true;
    struct array asked = ARRAY_OF(int);
    bool complete = false;
    const struct waiter *latest = NULL;
    for (uint64_t last_arrival = os_milliseconds();; os_sleep(1000)) {
        /* A thread that stopped during the visit may have started another that it missed. */
        const struct waiter *before = waiters;
        size_t traced_before = traced.count;
        complete = stop_running_threads(&asked) == 0 && waiters == before;
        if (waiters != latest || traced.count != traced_before) {
            latest = waiters;
            last_arrival = os_milliseconds();
        } else if (libc_is_single_threaded()) {
            break; /* what runs on is no thread of the program's, but an emulator's */
        }
        if (complete || os_milliseconds() - last_arrival > PATIENCE_MS) {
            break;
        }
    }
    array_release(&asked);
    return (struct pause){list_paused_threads(), complete};
}

void pause_end(struct pause *pause, bool is_exiting)
{
    array_release(&pause->threads);
    array_release(&traced);
    tracer_end(&tracer, is_exiting ? LINGER_MS : 0);
    lingers = is_exiting;
    pausing = false;
    os_wake_one(&pausing); /* each wakes the next */
    for (uint32_t count; (count = attending) != 0;) {
        os_wait(&attending, count);
    }
}

void pause_forget_other_threads(void)
{
    attending = 0;
}
