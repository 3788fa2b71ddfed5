/* Under PR_SET_TSC, reading the exact clock is a SIGSEGV. A program that never does must run. */
#include "mymalloc.h"
#include "support/process.h"
#include "support/test.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BLOCKS = 100000 };

/* Enough for memory to go back in several steps. */
static void *burst(void *unused)
{
    static void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        size_t size = i % 10000 == 0 ? 3 << 20 : 100;
        blocks[i] = memset(malloc(size), 'x', size);
    }
    for (size_t i = 0; i < BLOCKS; i++) {
        free(blocks[i]);
    }
    return unused;
}

/* In a child, since only a helper thread that starts after the prctl inherits it. */
static int work(void)
{
    if (prctl(PR_SET_TSC, PR_TSC_SIGSEGV) != 0) {
        skip();
    }
    pid_t child = fork();
    if (child == 0) {
        burst(NULL);
        run_in_thread(burst, NULL);
        malloc_trim(0);
        exit(mymalloc_validate());
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child);
    REQUIRE(status == 0);
    return 0;
}

static const char *setting;

static void start(void)
{
    exec_self("work", setting);
}

TEST(a_plain_malloc_never_reads_the_cycle_counter)
{
    assert_child_passes(start);
}

TEST(nor_does_the_helper_thread_or_a_mode)
{
    static const char *const settings[] = {"MYMALLOC_BACKGROUND=1",     "MYMALLOC_DUMP_EVERY=10ms",
                                           "MYMALLOC_DEBUG=1",          "MYMALLOC_GUARD=1M",
                                           "MYMALLOC_LEAKS=fail",       "MYMALLOC_STATS=text",
                                           "MYMALLOC_PROFILE=/dev/null"};
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        setting = settings[i];
        assert_child_passes(start);
    }
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "work") == 0) {
        return work();
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plain_malloc_never_reads_the_cycle_counter),
        cmocka_unit_test(nor_does_the_helper_thread_or_a_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
