/* This program wraps functions of libc as libfaketime does, and its wrappers allocate. */
#include "support/process.h"
#include "support/test.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCKS = 200000 };

static _Atomic unsigned wrapper_calls;

static int allocate_and_fail(void)
{
    wrapper_calls++;
    free(malloc(100000));
    errno = ENOSYS;
    return -1;
}

/* Under other names in C, so that they need not repeat the declarations of libc. */
#define WRAP(name)                                                                                 \
    long wrapper_of_##name(void) __asm__(#name);                                                   \
    long wrapper_of_##name(void)                                                                   \
    {                                                                                              \
        return allocate_and_fail();                                                                \
    }

WRAP(clock_gettime)
WRAP(syscall)
WRAP(getpid)
WRAP(fstat)
WRAP(stat)
WRAP(lstat)
WRAP(mprotect)

static bool modules_were_listed;

int dl_iterate_phdr(void);
int dl_iterate_phdr(void)
{
    modules_were_listed = true;
    return 0;
}

/* Enough for the clock to matter, for huge pages to be judged, and for memory to go back. */
static void *burst(void *unused)
{
    static void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        size_t size = i % 10000 == 0 ? 3 << 20 : 200;
        blocks[i] = memset(malloc(size), 'x', size);
    }
    for (size_t i = 0; i < BLOCKS; i++) {
        free(blocks[i]);
    }
    return unused;
}

static int work(void)
{
    burst(NULL);
    run_in_thread(burst, NULL);
    malloc_trim(0);
    /* Only a mode needs the list, and a sanitizer's wrapper cannot give it as early as we start. */
    return wrapper_calls != 0 || (modules_were_listed && getenv("MYMALLOC_TRACE") == NULL);
}

static void start_plain(void)
{
    exec_self("work", NULL);
}

static void start_with_a_trace(void)
{
    exec_self("work", "MYMALLOC_TRACE=/dev/null");
}

TEST(no_wrapper_is_called)
{
    assert_child_passes(start_plain);
}

TEST(nor_is_one_when_a_file_is_written)
{
    assert_child_passes(start_with_a_trace);
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "work") == 0) {
        return work();
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_wrapper_is_called),
        cmocka_unit_test(nor_is_one_when_a_file_is_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
