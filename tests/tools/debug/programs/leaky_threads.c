/* The scenarios of leaky that have threads. */
#include "leaky.h"
#include "refusing.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <ucontext.h>
#include <unistd.h>

static sem_t ready;

__attribute__((constructor)) static void prepare(void)
{
    sem_init(&ready, 0, 0);
}

static void *lose_and_end(void *unused)
{
    lose(77);
    return unused;
}

static NOINLINE void *lose_deep_down(void *unused)
{
    char room[4096] = "";
    char *volatile used = room;
    lose(55 + (size_t)*used);
    return unused;
}

static void *hold_and_wait(void *blocks_signals)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(blocks_signals != NULL ? SIG_BLOCK : SIG_UNBLOCK, &all, NULL);
    kept_by_thread = malloc(10);
    char *in_register = malloc(20);
    sem_post(&ready);
    pause();
    puts("woken");
    return in_register;
}

static _Noreturn void *churn(void *unused)
{
    (void)unused;
    sem_post(&ready);
    for (size_t i = 0;; i++) {
        free(realloc(malloc(i % 300), i % 5000 + 1));
    }
}

static void *lose_then_hold(void *unused)
{
    return hold_and_wait(lose_deep_down(unused));
}

static void start(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    pthread_create(&thread, NULL, body, argument);
    sem_wait(&ready);
}

void threads(void)
{
    pthread_t thread;
    start(lose_then_hold, NULL);
    pthread_create(&thread, NULL, lose_and_end, NULL);
    pthread_join(thread, NULL);
}

void running_threads(void)
{
    start(hold_and_wait, NULL);
    start(hold_and_wait, &ready);
    start(churn, NULL);
    start(churn, NULL);
}

static void *wait_for_events(void *unused)
{
    int poller = epoll_create(1);
    sem_post(&ready);
    epoll_wait(poller, &(struct epoll_event){0}, 1, -1);
    puts("woken");
    return unused;
}

void interrupted_wait(void)
{
    start(wait_for_events, NULL);
}

static void *write_to_a_full_pipe(void *unused)
{
    static char bytes[1 << 20];
    int ends[2];
    bool has_pipe = pipe(ends) == 0;
    sem_post(&ready);
    if (!has_pipe || write(ends[1], bytes, sizeof bytes) != sizeof bytes) {
        _exit(9);
    }
    return unused;
}

void interrupted_write(void)
{
    for (size_t i = 0; i < 4; i++) {
        start(write_to_a_full_pipe, NULL);
    }
    usleep(20000);
}

#if defined(__x86_64__)

/* The upper half of ymm8 is all that tells where the block is. */
static _Noreturn void *hold_in_vector(void *disguised)
{
    __asm__ volatile("not %0; vmovq %0, %%xmm8; xor %0, %0\n"
                     "vperm2f128 $8, %%ymm8, %%ymm8, %%ymm8\n"
                     "movq $1, %1; 1: pause; jmp 1b"
                     : "+r"(disguised), "=m"(kept[0])
                     :
                     : "xmm8");
    __builtin_unreachable();
}

static NOINLINE void *disguised_block(void)
{
    return (void *)~(uintptr_t)malloc(30);
}

void vector_register(void)
{
    if (__builtin_cpu_supports("avx")) {
        pthread_create(&(pthread_t){0}, NULL, hold_in_vector, disguised_block());
        while (kept[0] == NULL) {
            usleep(1000);
        }
    }
}

#else

/* The registers have only the one width. */
void vector_register(void)
{
}

#endif

void sandboxed_waits(void)
{
    refuse_call(SYS_ptrace, 0, SECCOMP_RET_KILL_PROCESS);
    interrupted_write();
    vector_register();
}

/* Where it may not trace them, the scan signals the threads. */
void sandboxed_threads(void)
{
    refuse_call(SYS_ptrace, 0, SECCOMP_RET_KILL_PROCESS);
    running_threads();
    threads();
}

static void *give_back(void *argument)
{
    return argument;
}

static void *make_result(void *unused)
{
    (void)unused;
    return malloc(2);
}

static void await_other_threads(void)
{
    struct stat tasks;
    while (stat("/proc/self/task", &tasks) == 0 && tasks.st_nlink > 3) {
        usleep(1000);
    }
}

/* Each has a stack of another size, so that none takes over an earlier one's. */
static NOINLINE pthread_t start_on_new_stack(void *(*body)(void *), size_t argument_size, int state)
{
    static size_t stack_size = 1 << 17;
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_size *= 2);
    pthread_attr_setdetachstate(&attributes, state);
    pthread_create(&thread, &attributes, body, argument_size != 0 ? malloc(argument_size) : NULL);
    return thread;
}

/* The last thread's result is not lost, since it could still be joined. */
void ended_threads(void)
{
    pthread_join(start_on_new_stack(give_back, 1, PTHREAD_CREATE_JOINABLE), NULL);
    pthread_join(start_on_new_stack(make_result, 0, PTHREAD_CREATE_JOINABLE), NULL);
    start_on_new_stack(give_back, 4, PTHREAD_CREATE_DETACHED);
    kept[0] = (void *)start_on_new_stack(make_result, 0, PTHREAD_CREATE_JOINABLE);
    await_other_threads();
}

static void *exit_after_main(void *main_thread)
{
    pthread_join((pthread_t)main_thread, NULL);
    lose(33);
    exit(0);
}

void main_ends_first(void)
{
    pthread_t thread;
    kept[0] = malloc(1);
    pthread_create(&thread, NULL, exit_after_main, (void *)pthread_self());
    pthread_exit(NULL);
}

static _Atomic bool is_spinning;

static void spin(void)
{
    for (;;) {
        is_spinning = true;
    }
}

static void *spin_on_a_tiny_stack(void *unused)
{
    static ucontext_t coroutine;
    size_t page = (size_t)getpagesize();
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages, page, PROT_NONE);
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = pages + page, .ss_size = 512};
    makecontext(&coroutine, spin, 0);
    setcontext(&coroutine);
    return unused;
}

void tiny_stack(void)
{
    pthread_create(&(pthread_t){0}, NULL, spin_on_a_tiny_stack, NULL);
    while (!is_spinning) {
        usleep(1000);
    }
}
