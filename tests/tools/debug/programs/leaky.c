/* leaky SCENARIO: loses blocks, or keeps them in odd places. leaks_test.py has what to expect. */
#include "leaky.h"

#include <dlfcn.h>
#include <locale.h>
#include <pwd.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

void *volatile kept[4];
_Thread_local void *volatile kept_by_thread;

NOINLINE void lose(size_t size)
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

/* What C++ makes of `new T[0]`: a count of 0, and a pointer past it. */
static void empty_arrays(void)
{
    kept[0] = (char *)calloc(1, 8) + 8;
    kept[1] = (char *)memset(aligned_alloc(64, 64), 0, 64) + 64;
    kept[2] = (char *)memset(malloc(8), 1, 8) + 8;
    kept[3] = (char *)calloc(1, 40) + 40;
}

/* The ring lies below the block that holds it, and one of its members is not pointed to. */
static void tangle(void)
{
    void *volatile *first = calloc(1, 16);
    void *volatile *second = calloc(1, 16);
    void *volatile *holder = calloc(1, 17);
    *first = (void *)second;
    *second = (void *)first;
    *holder = (void *)second;
}

/* The blocks of two lists alternate, and one list is lost. */
static void half_of_a_million(void)
{
    for (size_t i = 0; i < 1000000; i++) {
        void **node = malloc(16);
        *node = kept[i % 2];
        kept[i % 2] = node;
    }
    kept[0] = NULL;
}

/* Under an exact guard these start between two words, and one pointer lies across two pages. */
static void odd_sizes(void)
{
    for (size_t extra = 1; extra <= 4; extra++) {
        char *holder = kept[extra - 1] = malloc(3 * sizeof(void *) + extra);
        for (size_t i = 0; i < 3; i++) {
            void *held = malloc(extra);
            memcpy(holder + i * sizeof held, &held, sizeof held);
        }
    }
    size_t size = 2 * (size_t)getpagesize() + 12;
    char *holder = kept_by_thread = malloc(size);
    void *held = malloc(1);
    memcpy(holder + 8 + getpagesize(), &held, sizeof held);
}

static void damaged_header(void)
{
    kept[0] = malloc(40);
    memset((char *)kept[0] - 8, 'x', 4);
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
        /* Of a size that the threads never had, or a stale word in their stacks could hold it. */
        lose(444444);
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
    {SCENARIO(plain)},
    {SCENARIO(stale_pointers)},
    {SCENARIO(threads)},
    {SCENARIO(running_threads)},
    {SCENARIO(main_ends_first)},
    {SCENARIO(libc_state)},
    {SCENARIO(odd_roots)},
    {SCENARIO(exit_while_holding)},
    {SCENARIO(freed_at_exit)},
    {SCENARIO(forked_child)},
    {SCENARIO(unloaded_code)},
    {SCENARIO(interrupted_wait)},
    {SCENARIO(interrupted_write)},
    {SCENARIO(vector_register)},
    {SCENARIO(sandboxed_waits)},
    {SCENARIO(sandboxed_threads)},
    {SCENARIO(ended_threads)},
    {SCENARIO(empty_arrays)},
    {SCENARIO(tangle)},
    {SCENARIO(odd_sizes)},
    {SCENARIO(half_of_a_million)},
    {SCENARIO(tiny_stack)},
    {SCENARIO(damaged_header)},
    {SCENARIO(no_descriptors)},
    {SCENARIO(no_address_space)},
    {SCENARIO(loss_with_nothing_left)},
    {SCENARIO(descriptors_out_of_reach)},
    {SCENARIO(address_space_out_of_reach)},
    {SCENARIO(loss_without_records)},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            puts(argv[1]);
            scenarios[i].run();
            return 0;
        }
    }
    return 2;
}
