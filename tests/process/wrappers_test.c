/* This program wraps functions of libc as profilers and libfaketime do, and its wrappers allocate.
 */
#include "mymalloc.h"
#include "process/wrappers.h"
#include "support/process.h"
#include "support/test.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

enum { BLOCKS = 100000, PAGE = 4096 };

/* Enough for the clock to matter, for huge pages to be judged, and for memory to go back. */
static void *burst(void *unused)
{
    static char *blocks[BLOCKS];
    size_t count = getenv("MYMALLOC_GUARD") != NULL ? BLOCKS / 20 : BLOCKS;
    for (size_t i = 0; i < count; i++) {
        size_t size = i % 10000 == 0 ? 3 << 20 : 200;
        blocks[i] = realloc(calloc(1, size / 2), size);
        for (size_t at = 0; at < size; at += PAGE) {
            blocks[i][at] = 'x';
        }
    }
    for (size_t i = 0; i < count; i++) {
        free(blocks[i]);
    }
    return unused;
}

/* It calls no wrapped function by itself, not even one for strings. */
static int work(void)
{
    burst(NULL);
    run_in_thread(burst, NULL);
    malloc_trim(0);
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    mymalloc_check_leaks();
    mymalloc_write_profile(NULL);
    const char *seen = wrappers_stop_watching();
    if (seen != NULL) {
        printf("the wrapper of %s was called\n", seen);
    }
    return seen != NULL;
}

static const char *setting;

static void start(void)
{
    exec_self("work", setting);
}

TEST(no_wrapper_is_called)
{
    assert_child_passes(start);
}

TEST(nor_is_one_in_any_mode)
{
    static const char *const settings[] = {"MYMALLOC_TRACE=/dev/null", "MYMALLOC_PROFILE=/dev/null",
                                           "MYMALLOC_DEBUG=1",         "MYMALLOC_GUARD=all",
                                           "MYMALLOC_LEAKS=report",    "MALLOC_PERTURB_=1"};
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        setting = settings[i];
        assert_child_passes(start);
    }
}

int main(int argc, char **argv)
{
    (void)argv;
    if (argc == 2) {
        return work();
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_wrapper_is_called),
        cmocka_unit_test(nor_is_one_in_any_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
