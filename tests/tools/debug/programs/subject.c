/* subject SCENARIO [FILE]: what the tests of profiles, traces and output files look at. */
#include "mymalloc.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

enum { MIB = 1 << 20, THREADS = 4 };

static char *program;
static const char *file;
static void *volatile sink;

static NOINLINE void keep_small_blocks(void)
{
    for (size_t i = 0; i < 128 * MIB / 256; i++) {
        sink = i % 2 == 0 ? malloc(256) : calloc(16, 16);
    }
}

/* Half of its bytes are in blocks far below the sampling period, and half far above. */
static NOINLINE void keep_mixed_blocks(void)
{
    for (size_t i = 0; i < 128 * MIB / 4096; i++) {
        sink = malloc(i % 1024 == 0 ? 4 * MIB : 4096);
    }
}

static NOINLINE void keep_nothing(void)
{
    for (size_t i = 0; i < 256 * MIB / 4096; i++) {
        free(realloc(realloc(malloc(1024), 2048), 1024));
    }
}

static int profiled(void)
{
    keep_small_blocks();
    int result = file != NULL ? mymalloc_write_profile(file) : 0;
    int error = errno;
    keep_mixed_blocks();
    keep_nothing();
    return result == 0 ? 0 : error;
}

static int traced(void)
{
    static volatile size_t too_much = SIZE_MAX / 2;
    void *aligned = NULL;
    free(realloc(calloc(2, 8), 300000));
    free(posix_memalign(&aligned, 64, 10) == 0 ? aligned : NULL);
    sink = realloc(NULL, 0x123); /* the line that mtrace names */
    sink = realloc(sink, too_much);
    sink = malloc(too_much);
    _exit(0);
}

static void *trade(void *number)
{
    static void *_Atomic slots[16];
    for (size_t i = (size_t)number; i < 8000; i += THREADS) {
        void *block = realloc(atomic_exchange(&slots[i % 13], NULL), i % 700 + 1);
        free(atomic_exchange(&slots[i % 11], block));
    }
    return NULL;
}

static void *trade_and_inspect(void *number)
{
    struct mymalloc_stats stats;
    trade(number);
    mymalloc_get_stats(&stats, sizeof stats);
    mymalloc_write_profile(NULL);
    return (void *)(intptr_t)mymalloc_validate();
}

/* On the smallest stacks that there are. */
static int threaded(void)
{
    pthread_t threads[THREADS];
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN);
    for (size_t i = 0; i < THREADS; i++) {
        pthread_create(&threads[i], &attributes, trade_and_inspect, (void *)i);
    }
    for (size_t i = 0; i < THREADS; i++) {
        void *verdict = NULL;
        pthread_join(threads[i], &verdict);
        printf("%p\n", verdict);
    }
    return 0;
}

static _Atomic size_t rounds;

static _Noreturn void *churn(void *unused)
{
    (void)unused;
    for (;; rounds++) {
        trade(NULL);
    }
}

static int validate_under_load(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, churn, NULL);
    pthread_create(&thread, NULL, churn, NULL);
    int verdict = 0;
    for (size_t i = 0; verdict == 0 && (i < 3000 || rounds < 10); i++) {
        verdict = mymalloc_validate();
    }
    return verdict;
}

/* Marks this process's profile and trace with a size of its own. */
static int mark(size_t size)
{
    sink = malloc(size);
    printf("%d\n", getpid());
    return fflush(stdout);
}

static int child(void)
{
    return mark(0x2000000);
}

static int exec_child(void)
{
    return execl(program, program, "child", NULL);
}

/* A forked child, one that execs, and one that execs only after this process has ended. */
static int family(void)
{
    mark(0x1000000);
    for (size_t i = 0; i < 2; i++) {
        if (fork() == 0) {
            return i == 0 ? child() : exec_child();
        }
        wait(NULL);
    }
    pid_t parent = getpid();
    if (fork() == 0) {
        while (getppid() == parent) {
            usleep(1000);
        }
        return exec_child();
    }
    return 0;
}

/* Closes every descriptor, gives their numbers to a file of its own, and changes directory. */
static int take_descriptors(void)
{
    mark(0x1000000);
    closefrom(0);
    int own = open(file, O_WRONLY | O_CREAT, 0600);
    for (int number = 1; number < 900; number++) {
        dup2(own, number);
    }
    int failed = chdir("/");
    sink = malloc(0x2000000);
    return failed;
}

static int close_stderr(void)
{
    fclose(stderr);
    return open(file, O_WRONLY | O_CREAT, 0600) != STDERR_FILENO;
}

static int overflow(void)
{
    sink = malloc(10);
    ((char *)sink)[10] = 0;
    return 0;
}

static int overflow_and_free(void)
{
    overflow();
    free(sink);
    return 0;
}

static _Atomic size_t signals_taken;
static _Atomic bool is_finished;

static void take_signal(int number)
{
    (void)number;
    signals_taken++;
}

/* Returns how many did not arrive. */
static void *signal_self(void *unused)
{
    size_t sent = (size_t)unused;
    for (; !is_finished; sent++) {
        raise(SIGUSR1);
    }
    return (void *)(sent - signals_taken);
}

/* Returns what the scans have done to the program: 1 for a lost signal, and 2 for a child. */
static int scan_under_signals(void)
{
    pthread_t thread;
    signal(SIGUSR1, take_signal);
    pthread_create(&thread, NULL, signal_self, NULL);
    signal(SIGCHLD, take_signal);
    for (size_t i = 0; i < 20; i++) {
        mymalloc_check_leaks();
    }
    is_finished = true;
    void *lost = NULL;
    pthread_join(thread, &lost);
    return (lost != NULL) + 2 * (waitpid(-1, NULL, __WALL | WNOHANG) != -1);
}

#define SCENARIO(name) #name, name

static const struct {
    const char *name;
    int (*run)(void);
} scenarios[] = {
    {SCENARIO(profiled)},
    {SCENARIO(traced)},
    {SCENARIO(threaded)},
    {SCENARIO(child)},
    {SCENARIO(exec_child)},
    {SCENARIO(validate_under_load)},
    {SCENARIO(family)},
    {SCENARIO(overflow)},
    {SCENARIO(take_descriptors)},
    {SCENARIO(close_stderr)},
    {SCENARIO(scan_under_signals)},
    {SCENARIO(overflow_and_free)},
};

int main(int argc, char **argv)
{
    program = argv[0];
    file = argc > 2 ? argv[2] : NULL;
    for (size_t i = 0; argc >= 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            return scenarios[i].run();
        }
    }
    return 2;
}
