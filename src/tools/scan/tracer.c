#include "tools/scan/tracer.h"

#include "base/array.h"
#include "base/os.h"
#include "base/output/file.h"

#include <elf.h>
#include <errno.h>
#include <poll.h>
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
/* How often to look whether the child still lives, and how long it waits for a first request. */
enum { LOOK_MS = 10, FIRST_REQUEST_MS = 1000 };

static bool send_message(int socket, const void *message, size_t size)
{
    return syscall(SYS_sendto, socket, message, size, MSG_NOSIGNAL, NULL, 0) == (long)size;
}

static bool receive_message(int socket, void *message, size_t size)
{
    long got = 0;
    while ((got = syscall(SYS_recvfrom, socket, message, size, 0, NULL, NULL)) < 0 &&
           errno == EINTR) {
    }
    return got == (long)size;
}

static bool has_message(int socket, uint64_t within_ms)
{
    struct pollfd wanted = {.fd = socket, .events = POLLIN};
    struct timespec timeout = os_duration(within_ms * 1000);
    return syscall(SYS_ppoll, &wanted, 1L, &timeout, NULL, 0L) > 0;
}

static bool trace(long command, int id, uintptr_t address, uintptr_t data)
{
    return syscall(SYS_ptrace, command, id, address, data) == 0;
}

static bool await_stop(struct tracee *tracee, int patience_ms)
{
    uint64_t deadline = os_milliseconds() + (uint64_t)patience_ms;
    int status = 0;
    while (syscall(SYS_wait4, tracee->id, &status, __WALL | WNOHANG, NULL) == 0 &&
           os_milliseconds() < deadline) {
        os_sleep(POLL_MICROSECONDS);
    }
    tracee->signal = status >> 16 == PTRACE_EVENT_STOP ? 0 : WSTOPSIG(status);
    return WIFSTOPPED(status);
}

static bool read_set(int id, uintptr_t set, void *into, size_t size)
{
    return trace(PTRACE_GETREGSET, id, set, (uintptr_t) & (struct iovec){into, size});
}

#if defined(__x86_64__)

static bool read_registers(int id, struct traced_thread *thread)
{
    struct user_regs_struct *general = &thread->general;
    bool read = read_set(id, NT_PRSTATUS, general, sizeof *general) &&
                (read_set(id, NT_X86_XSTATE, &thread->vector, sizeof thread->vector) ||
                 read_set(id, NT_PRFPREG, &thread->vector, sizeof(elf_fpregset_t)));
    thread->thread_pointer = general->fs_base;
    thread->stack_pointer = general->rsp;
    thread->has_interrupted_call = follows_system_call(general->rip, general->rcx) &&
                                   may_be_cut_short((long)general->rax, general->rdx);
    return read;
}

#else

static bool read_registers(int id, struct traced_thread *thread)
{
    struct user_regs_struct *general = &thread->general;
    bool read = read_set(id, NT_PRSTATUS, general, sizeof *general) &&
                read_set(id, NT_PRFPREG, &thread->vector, sizeof thread->vector) &&
                read_set(id, NT_ARM_TLS, &thread->thread_pointer, sizeof(uintptr_t));
    thread->stack_pointer = general->sp;
    thread->has_interrupted_call = follows_system_call(general->pc) &&
                                   may_be_cut_short((long)general->regs[0], general->regs[2]);
    return read;
}

#endif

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

enum tracee_kind { UNDISTURBED, INTERRUPTED };

/* Returns how many threads are still held. */
static size_t release(const struct array *array, enum tracee_kind kind)
{
    const struct tracee *tracees = array->items;
    size_t held = 0;
    for (size_t i = 0; i < array->count; i++) {
        if (tracees[i].has_interrupted_call == (kind == INTERRUPTED)) {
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
    /* Only a request that follows this greeting shows that the program outlived the first prctl. */
    bool is_wanted = send_message(socket, "", 1) && has_message(socket, FIRST_REQUEST_MS);
    while (is_wanted && receive_message(socket, &request, sizeof request) && request.id != 0) {
        struct traced_thread thread = stop(request, &tracees);
        send_message(socket, &thread, sizeof thread);
    }
    bool lingers = release(&tracees, UNDISTURBED) != 0 && request.milliseconds != 0;
    send_message(socket, &lingers, sizeof lingers);
    if (lingers) {
        os_sleep((uint64_t)request.milliseconds * 1000);
    }
    release(&tracees, INTERRUPTED);
    for (;;) {
        syscall(SYS_exit_group, 0);
    }
}

/*
 * The child has every signal blocked, and sends none when it ends. It shares the descriptors, since
 * copies would keep a file open, locked and in its epoll set after the program has closed it.
 */
static int fork_unseen(void)
{
    uint64_t all = UINT64_MAX;
    uint64_t before = 0;
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, &all, &before, sizeof all);
    int child = (int)syscall(SYS_clone, CLONE_UNTRACED | CLONE_FILES, NULL, NULL, NULL, NULL);
    if (child != 0) {
        syscall(SYS_rt_sigprocmask, SIG_SETMASK, &before, NULL, sizeof before);
    }
    return child;
}

/* A sandbox may kill the child. Its socket is ours too, and so does not close. */
static bool await_answer(struct tracer *tracer, void *answer, size_t size)
{
    while (!has_message(tracer->socket, LOOK_MS)) {
        if (syscall(SYS_wait4, tracer->process, NULL, __WALL | WNOHANG, NULL) != 0) {
            tracer->process = 0;
            return false;
        }
    }
    return receive_message(tracer->socket, answer, size);
}

static void start(struct tracer *tracer)
{
    int ends[2];
    *tracer = (struct tracer){.has_started = true, .socket = -1, .socket_of_child = -1};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        return;
    }
    tracer->socket = ends[0];
    tracer->socket_of_child = ends[1];
    tracer->process = fork_unseen();
    if (tracer->process == 0) {
        serve(tracer->socket_of_child);
    }
    if (tracer->process > 0 && await_answer(tracer, &(char){0}, 1)) {
        /* Where Yama is on, a child may trace its parent only with this leave. */
        prctl(PR_SET_PTRACER, tracer->process);
    }
}

static bool ask(struct tracer *tracer, struct request request, void *answer, size_t size)
{
    return tracer->process > 0 && send_message(tracer->socket, &request, sizeof request) &&
           await_answer(tracer, answer, size);
}

bool tracer_stop(struct tracer *tracer, int id, int patience_ms, struct traced_thread *thread)
{
    /* An id from the /proc of another namespace could be anyone's. */
    if (syscall(SYS_tgkill, os_process_id(), id, 0) != 0) {
        return false;
    }
    if (!tracer->has_started) {
        start(tracer);
    }
    return ask(tracer, (struct request){id, patience_ms}, thread, sizeof *thread) &&
           thread->id == id;
}

void tracer_end(struct tracer *tracer, int linger_ms)
{
    bool lingers = false;
    ask(tracer, (struct request){0, linger_ms}, &lingers, sizeof lingers);
    if (tracer->has_started) {
        file_close(tracer->socket);
        file_close(tracer->socket_of_child);
    }
    while (tracer->process > 0 && !lingers &&
           syscall(SYS_wait4, tracer->process, NULL, __WALL, NULL) < 0 && errno == EINTR) {
    }
    *tracer = (struct tracer){0};
}
