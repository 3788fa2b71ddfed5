/* guarded SCENARIO [without_markers]: whole processes under the guard and debug modes. */
#include "refusing.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

enum { GUARD_INSTALL = 102, MANY = 6000, SKIPPED = 77 };

static char *volatile block;

static NOINLINE int read_after_free(void)
{
    block = malloc(100);
    free(block);
    return block[0];
}

static size_t count_areas(void)
{
    size_t lines = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    for (int byte; (byte = fgetc(maps)) != EOF;) {
        lines += byte == '\n';
    }
    fclose(maps);
    return lines;
}

/* Prints whether the kernel has markers, and how many areas the live blocks take. */
static int many_blocks(void)
{
    void *page = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    size_t before = count_areas();
    for (size_t i = 0; i < MANY; i++) {
        block = malloc(10);
    }
    printf("%d %zu\n", madvise(page, 1, GUARD_INSTALL) == 0, count_areas() - before);
    fflush(stdout);
    return read_after_free();
}

/* Prints how many blocks are guarded, which shows in their exact size, and the address space. */
static int churn_and_keep(void)
{
    size_t guarded = 0;
    for (size_t i = 0; i < MANY; i++) {
        free(malloc(60000));
    }
    for (size_t i = 0; i < MANY; i++) {
        guarded += malloc_usable_size(malloc(1001)) == 1001;
    }
    char pages[32] = "";
    (void)!fscanf(fopen("/proc/self/statm", "r"), "%31s", pages);
    printf("%zu %s\n", guarded, pages);
    return 0;
}

static int locked(void)
{
    char *before = malloc(100);
    if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0) {
        return SKIPPED;
    }
    for (size_t i = 0; i < 400; i++) {
        block = calloc(1, 100);
        block[99] = 1;
        free(block);
    }
    block = getenv("EARLY") != NULL ? before : malloc(100);
    free(block);
    return block[0];
}

static int forked(void)
{
    block = malloc(100);
    free(block);
    if (fork() == 0) {
        free(malloc(100));
        return block[0];
    }
    int status = 0;
    wait(&status);
    return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

static void open_page(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    (void)!write(STDOUT_FILENO, "handled\n", 8);
    mprotect(info->si_addr, 1, PROT_READ | PROT_WRITE);
}

/* Its handler has little more stack than the kernel needs, and an inaccessible page below that. */
static int own_handler(void)
{
    size_t page = (size_t)getpagesize();
    size_t size = (getauxval(AT_MINSIGSTKSZ) != 0 ? getauxval(AT_MINSIGSTKSZ) : 16384) + 6000;
    volatile char *pages = mmap(NULL, page + size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect((char *)pages + page, size, PROT_READ | PROT_WRITE);
    sigaltstack(&(stack_t){.ss_sp = (char *)pages + page, .ss_size = size}, NULL);
    free(malloc(1));
    sigaction(SIGSEGV,
              &(struct sigaction){.sa_sigaction = open_page, .sa_flags = SA_SIGINFO | SA_ONSTACK},
              NULL);
    volatile char *own = mmap(NULL, page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    free(malloc(1));
    *own = 1;
    return read_after_free();
}

static NOINLINE int follow_freed_link(void)
{
    int **volatile node = calloc(1, 32);
    free(node);
    return **node;
}

static NOINLINE int call_null(void)
{
    int (*volatile function)(void) = NULL;
    return function(); /* NOLINT(clang-analyzer-core.CallAndMessage) */
}

static NOINLINE int recurse(void) /* NOLINT(misc-no-recursion) */
{
    volatile char frame[1000] = "";
    return block == NULL ? recurse() + frame[0] : 0;
}

static int overflow_the_stack(void)
{
    setrlimit(RLIMIT_STACK, &(struct rlimit){1 << 20, 1 << 20});
    return recurse();
}

#define SCENARIO(name) #name, name

static const struct {
    const char *name;
    int (*run)(void);
} scenarios[] = {
    {SCENARIO(read_after_free)},
    {SCENARIO(many_blocks)},
    {SCENARIO(churn_and_keep)},
    {SCENARIO(locked)},
    {SCENARIO(forked)},
    {SCENARIO(own_handler)},
    {SCENARIO(follow_freed_link)},
    {SCENARIO(call_null)},
    {SCENARIO(overflow_the_stack)},
};

int main(int argc, char **argv)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    if (argc > 2 && !refuse_call(SYS_madvise, GUARD_INSTALL, SECCOMP_RET_ERRNO | EINVAL)) {
        return SKIPPED;
    }
    for (size_t i = 0; argc >= 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            return scenarios[i].run();
        }
    }
    return 2;
}
