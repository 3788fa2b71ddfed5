/* leaky SCENARIO: loses blocks, or keeps them in odd places. leaks_test.py has what to expect. */
#include <dlfcn.h>
#include <locale.h>
#include <pthread.h>
#include <pwd.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

static void *volatile kept[4];
static _Thread_local void *volatile kept_by_thread;
static sem_t ready;

static NOINLINE void lose(size_t size)
{
    void *volatile block = malloc(size);
    (void)block;
}

static NOINLINE void lose_a_ring(size_t count)
{
    void *volatile *first = calloc(1, 40);
    void *volatile *last = first;
    for (volatile size_t i = 1; i < count; i++) {
        last = *last = calloc(1, 40);
    }
    *last = (void *)first;
}

static void plain(void)
{
    lose(300000);
    lose_a_ring(5);
    for (volatile size_t i = 0; i < 3; i++) {
        lose(100);
    }
    kept[0] = aligned_alloc(256, 512);
    kept[0] = realloc(malloc(1), 7);
    kept[0] = malloc(0);
    kept[0] = NULL;
}

static void stale_pointers(void)
{
    void *volatile *freed = malloc(200);
    freed[5] = malloc(11);
    free((void *)freed);
    kept[0] = malloc(200);

    void *volatile *shrunk = malloc(64);
    shrunk[7] = malloc(22);
    kept[1] = realloc(realloc((void *)shrunk, 56), 64);

    /* The second is likely to get the address of the first, which the allocator remembers. */
    free(malloc(500000));
    lose(500000);
}

static void *lose_and_end(void *unused)
{
    lose(77);
    return unused;
}

static NOINLINE void *lose_deep_down(void *unused)
{
    volatile char room[4096];
    room[0] = 0;
    lose(55 + (size_t)room[0]);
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

static void threads(void)
{
    pthread_t thread;
    start(lose_then_hold, NULL);
    pthread_create(&thread, NULL, lose_and_end, NULL);
    pthread_join(thread, NULL);
}

static void running_threads(void)
{
    start(hold_and_wait, NULL);
    start(hold_and_wait, &ready);
    start(churn, NULL);
    start(churn, NULL);
}

static void *exit_after_main(void *main_thread)
{
    pthread_join((pthread_t)main_thread, NULL);
    lose(33);
    exit(0);
}

static void main_ends_first(void)
{
    pthread_t thread;
    kept[0] = malloc(1);
    pthread_create(&thread, NULL, exit_after_main, (void *)pthread_self());
    pthread_exit(NULL);
}

static void libc_state(void)
{
    static char text[64];
    setlocale(LC_ALL, "C.UTF-8");
    setenv("LEAKY", "1", 1);
    strftime(text, sizeof text, "%c", localtime(&(time_t){0}));
    getpwuid(0);
    fgetc(fopen("/proc/self/status", "r"));
    dlopen("libm.so.6", RTLD_NOW);
    dlopen("no such library", RTLD_NOW);
}

static ucontext_t main_context;
static ucontext_t coroutine;

static void hold_and_yield(void)
{
    void *volatile block = malloc(8);
    swapcontext(&coroutine, &main_context);
    free(block);
}

static void odd_roots(void)
{
    size_t page = (size_t)getpagesize();
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    void **mapped = mmap(NULL, (size_t)1 << 30, PROT_READ | PROT_WRITE, flags, -1, 0);
    mapped[1 << 20] = malloc(1);
    mapped[0] = malloc(2);
    mprotect(mapped, page, PROT_READ);

    *(void **)sbrk((intptr_t)page) = malloc(3);
    for (size_t i = 0; i < 10; i++) {
        mapped[page + i] = malloc(100000);
    }

    kept[0] = (char *)malloc(100) + 99;
    kept[1] = malloc(0);
    kept_by_thread = malloc(4);

    char *stack = valloc(16 * page);
    mprotect(stack, page, PROT_NONE);
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = 16 * page};
    makecontext(&coroutine, hold_and_yield, 0);
    swapcontext(&main_context, &coroutine);

    /* A file that has shrunk under its mapping faults when it is read. */
    int file = fileno(tmpfile());
    if (ftruncate(file, (off_t)page) == 0) {
        *(char *)mmap(NULL, page, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) = 1;
        (void)!ftruncate(file, 0);
    }
}

static NOINLINE void exit_while_holding(void)
{
    void *volatile block = malloc(10);
    exit(block != NULL ? 5 : 1);
}

static void free_kept(void)
{
    free((void *)~(uintptr_t)kept[0]);
}

static void freed_at_exit(void)
{
    kept[0] = (void *)~(uintptr_t)malloc(10);
    atexit(free_kept);
}

static void forked_child(void)
{
    running_threads();
    fflush(stdout);
    if (fork() == 0) {
        lose(44);
        exit(0);
    }
    wait(NULL);
}

/* Both plugins are likely to get the same address. Each loses a block of its own size. */
static void unloaded_code(void)
{
    static const char *const paths[] = {FIRST_PLUGIN, SECOND_PLUGIN};
    for (size_t i = 0; i < 2; i++) {
        void *plugin = dlopen(paths[i], RTLD_NOW);
        ((void (*)(void))dlsym(plugin, "plugin_run"))();
        dlclose(plugin);
    }
}

#define SCENARIO(name) #name, name

static const struct {
    const char *name;
    void (*run)(void);
} scenarios[] = {
    {SCENARIO(plain)},           {SCENARIO(stale_pointers)},     {SCENARIO(threads)},
    {SCENARIO(running_threads)}, {SCENARIO(main_ends_first)},    {SCENARIO(libc_state)},
    {SCENARIO(odd_roots)},       {SCENARIO(exit_while_holding)}, {SCENARIO(freed_at_exit)},
    {SCENARIO(forked_child)},    {SCENARIO(unloaded_code)},
};

int main(int argc, char **argv)
{
    sem_init(&ready, 0, 0);
    for (size_t i = 0; argc == 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            puts(argv[1]);
            scenarios[i].run();
            return 0;
        }
    }
    return 2;
}
