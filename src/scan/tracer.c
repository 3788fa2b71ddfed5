#include "scan/tracer.h"

#include "base/array.h"
#include "base/file.h"
#include "base/libc.h"
#include "base/os.h"

#include <elf.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* To stop a thread within this time; or, with no id, to end and linger for it. */
struct request {
    int id;
    int milliseconds;
};

/* What the child keeps of a thread that it has stopped. */
struct tracee {
    int id;
    int signal; /* that it was about to take, and gets when it goes on */
    bool has_interrupted_call;
};

/* A running thread stops in about this time. */
enum { POLL_MICROSECONDS = 100 };

static bool send_message(int socket, const void *message, size_t size)
{
    return libc_calls.syscall(SYS_sendto, socket, message, size, MSG_NOSIGNAL, NULL, 0) ==
           (long)size;
}

static bool receive_message(int socket, void *message, size_t size)
{
    long got = 0;
    while ((got = libc_calls.syscall(SYS_recvfrom, socket, message, size, 0, NULL, NULL)) < 0 &&
           errno == EINTR) {
    }
    return got == (long)size;
}

static bool trace(long command, int id, uintptr_t address, uintptr_t data)
{
    return libc_calls.syscall(SYS_ptrace, command, id, address, data) == 0;
}

static bool await_stop(struct tracee *tracee, int patience_ms)
{
    uint64_t deadline = os_milliseconds() + (uint64_t)patience_ms;
    int status = 0;
    while (libc_calls.syscall(SYS_wait4, tracee->id, &status, __WALL | WNOHANG, NULL) == 0 &&
           os_milliseconds() < deadline) {
        libc_calls.syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = POLL_MICROSECONDS * 1000},
                           NULL);
    }
    tracee->signal = status >> 16 == PTRACE_EVENT_STOP ? 0 : WSTOPSIG(status);
    return WIFSTOPPED(status);
}

static bool read_set(int id, uintptr_t set, void *into, size_t size)
{
    return trace(PTRACE_GETREGSET, id, set, (uintptr_t) & (struct iovec){into, size});
}

static bool read_registers(int id, struct traced_thread *thread)
{
    bool read = read_set(id, NT_PRSTATUS, &thread->general, sizeof thread->general) &&
                read_set(id, NT_PRFPREG, &thread->vector, sizeof thread->vector);
#if defined(__x86_64__)
    thread->thread_pointer = thread->general.fs_base;
    thread->stack_pointer = thread->general.rsp;
    thread->has_interrupted_call = (long)thread->general.rax == -EINTR;
#else
    read = read && read_set(id, NT_ARM_TLS, &thread->thread_pointer, sizeof(uintptr_t));
    thread->stack_pointer = thread->general.sp;
    thread->has_interrupted_call = (long)thread->general.regs[0] == -EINTR;
#endif
    return read;
}

/* The result has no id unless the thread is stopped. */
static struct traced_thread stop(struct request request, struct array *tracees)
{
    struct traced_thread thread = {0};
    struct tracee tracee = {.id = request.id};
    if (trace(PTRACE_SEIZE, tracee.id, 0, 0) && trace(PTRACE_INTERRUPT, tracee.id, 0, 0) &&
        await_stop(&tracee, request.milliseconds)) {
        thread.id = read_registers(tracee.id, &thread) ? tracee.id : 0;
        tracee.has_interrupted_call = thread.has_interrupted_call;
        array_push(tracees, &tracee);
    }
    return thread;
}

/* Returns how many threads are still held. */
static size_t release(const struct array *array, bool interrupted)
{
    const struct tracee *tracees = array->items;
    size_t held = 0;
    for (size_t i = 0; i < array->count; i++) {
        if (tracees[i].has_interrupted_call == interrupted) {
            trace(PTRACE_DETACH, tracees[i].id, 0, (uintptr_t)tracees[i].signal);
        } else {
            held++;
        }
    }
    return held;
}

static _Noreturn void serve(int socket)
{
    /* An exec in the program waits for whoever traces its threads. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* A sandbox may kill for ptrace, and a core dump would be a false trail. */
    prctl(PR_SET_DUMPABLE, 0);
    struct array tracees = ARRAY_OF(struct tracee);
    struct request request = {0};
    while (receive_message(socket, &request, sizeof request) && request.id != 0) {
        struct traced_thread thread = stop(request, &tracees);
        send_message(socket, &thread, sizeof thread);
    }
    bool lingers = release(&tracees, false) != 0 && request.milliseconds != 0;
    if (lingers) {
        send_message(socket, &lingers, sizeof lingers);
        struct timespec time = {request.milliseconds / 1000, request.milliseconds % 1000 * 1000000};
        libc_calls.syscall(SYS_nanosleep, &time, NULL);
    }
    release(&tracees, true);
    for (;;) {
        libc_calls.syscall(SYS_exit_group, 0);
    }
}

/* The child has every signal blocked, and sends none when it ends. */
static int fork_unseen(void)
{
    uint64_t all = UINT64_MAX;
    uint64_t before = 0;
    libc_calls.syscall(SYS_rt_sigprocmask, SIG_SETMASK, &all, &before, sizeof all);
    int child = (int)libc_calls.syscall(SYS_clone, CLONE_UNTRACED, NULL, NULL, NULL, NULL);
    if (child != 0) {
        libc_calls.syscall(SYS_rt_sigprocmask, SIG_SETMASK, &before, NULL, sizeof before);
    }
    return child;
}

static void start(struct tracer *tracer)
{
    int ends[2];
    *tracer = (struct tracer){.has_started = true, .socket = -1};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        return;
    }
    tracer->process = fork_unseen();
    if (tracer->process == 0) {
        file_close(ends[0]);
        serve(ends[1]);
    }
    file_close(ends[1]);
    tracer->socket = ends[0];
    if (tracer->process > 0) {
        /* Where Yama is on, a child may trace its parent only with this leave. */
        prctl(PR_SET_PTRACER, tracer->process);
    }
}

bool tracer_stop(struct tracer *tracer, int id, int patience_ms, struct traced_thread *thread)
{
    /* An id from the /proc of another namespace could be anyone's. */
    if (libc_calls.syscall(SYS_tgkill, os_process_id(), id, 0) != 0) {
        return false;
    }
    if (!tracer->has_started) {
        start(tracer);
    }
    struct request request = {id, patience_ms};
    return tracer->process > 0 && send_message(tracer->socket, &request, sizeof request) &&
           receive_message(tracer->socket, thread, sizeof *thread) && thread->id == id;
}

void tracer_end(struct tracer *tracer, int linger_ms)
{
    if (tracer->process > 0) {
        bool lingers = false;
        send_message(tracer->socket, &(struct request){0, linger_ms}, sizeof(struct request));
        receive_message(tracer->socket, &lingers, sizeof lingers);
        while (!lingers && libc_calls.syscall(SYS_wait4, tracer->process, NULL, __WALL, NULL) < 0 &&
               errno == EINTR) {
        }
    }
    if (tracer->has_started) {
        file_close(tracer->socket);
    }
    *tracer = (struct tracer){0};
}
