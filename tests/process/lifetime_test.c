/* Allocation at the very start and the very end of a process, and inside glibc's own functions. */
#include "early_library.h"
#include "support/process.h"
#include "support/test.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/wait.h>
#include <unistd.h>

CHILD_TEST(blocks_from_before_every_constructor_are_ordinary_blocks)
{
    const struct early_state *early = early_state();
    REQUIRE(early->environ_was_unset);
    REQUIRE(is_filled_with(realloc(early->small, 5000), 'e', EARLY_SMALL));
    REQUIRE(is_filled_with(realloc(early->large, 5000), 'e', 5000));
}

/* The early library might have kept a block of glibc's, which it would then hand to our free. */
CHILD_TEST(after_another_constructor_the_symbols_of_libc_stay_as_they_are)
{
    REQUIRE(dlsym(dlopen(LIBC_SO, RTLD_NOW), "free") != dlsym(RTLD_DEFAULT, "free"));
}

static void *fork_first_thing(void *unused)
{
    unsigned before = early_state()->handler_calls;
    pid_t child = fork();
    REQUIRE(early_state()->handler_calls == before + 2);
    if (child == 0) {
        _exit(malloc(100000) == NULL);
    }
    int status = -1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
    return unused;
}

/* In the new thread, it is the handler that makes the thread's cache and opens an arena. */
CHILD_TEST(fork_handlers_registered_before_ours_allocate_in_every_phase)
{
    fork_first_thing(NULL);
    run_in_thread(fork_first_thing, NULL);
}

static void *set_key_first_thing(void *value)
{
    REQUIRE(pthread_setspecific(early_state()->late_key, value) == 0);
    REQUIRE(pthread_getspecific(early_state()->late_key) == value);
    return NULL;
}

static void *allocate_first_thing(void *unused)
{
    (void)unused;
    return set_key_first_thing(malloc(10));
}

CHILD_TEST(a_thread_may_first_allocate_inside_pthread_setspecific_or_cause_that)
{
    size_t before = mallinfo2().uordblks;
    for (size_t i = 0; i < 100; i++) {
        run_in_thread(allocate_first_thing, NULL);
        run_in_thread(set_key_first_thing, malloc(10));
    }
    /* glibc itself drops the inner of two nested tables, 512 bytes for each such thread. */
    REQUIRE(mallinfo2().uordblks < before + 100 * 528 + 4096);
}

CHILD_TEST(a_plugin_allocates_inside_dlopen_and_dlclose)
{
    size_t before = mallinfo2().hblks;
    void *plugin = dlopen(TLS_LIBRARY_PATH, RTLD_NOW);
    REQUIRE(plugin != NULL && mallinfo2().hblks == before + 1);
    REQUIRE(dlclose(plugin) == 0 && mallinfo2().hblks == before);
}

static void allocate_at_exit(void)
{
    char *text = strdup("atexit ");
    REQUIRE(write(STDOUT_FILENO, text, strlen(text)) > 0);
    free(text);
}

static void exit_with_handlers(void)
{
    early_state()->speaks_at_exit = true;
    REQUIRE(atexit(allocate_at_exit) == 0);
    exit(0);
}

TEST(the_heap_outlives_exit_handlers_and_destructors)
{
    const struct outcome *outcome = run_in_child(exit_with_handlers);
    assert_int_equal(outcome->signal, 0);
    assert_string_equal(outcome->output, "atexit eee");
}

static int report_on_limit(void)
{
    printf("secure %lu, limited %d", getauxval(AT_SECURE), malloc(100 << 20) == NULL);
    return 0;
}

static void start_with_a_limit(void)
{
    exec_self("limit", "MYMALLOC_LIMIT=10m");
}

/* The kernel treats this start exactly like that of a set-group-ID file. */
static void start_privileged_with_a_limit(void)
{
    REQUIRE(setegid(getgid() + 1) == 0);
    start_with_a_limit();
}

TEST(a_privileged_program_ignores_the_environment)
{
    assert_non_null(strstr(run_in_child(start_with_a_limit)->output, "secure 0, limited 1"));
    if (geteuid() != 0) {
        skip();
    }
    assert_string_equal(run_in_child(start_privileged_with_a_limit)->output, "secure 1, limited 0");
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "limit") == 0) {
        return report_on_limit();
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_from_before_every_constructor_are_ordinary_blocks),
        cmocka_unit_test(after_another_constructor_the_symbols_of_libc_stay_as_they_are),
        cmocka_unit_test(fork_handlers_registered_before_ours_allocate_in_every_phase),
        cmocka_unit_test(a_thread_may_first_allocate_inside_pthread_setspecific_or_cause_that),
        cmocka_unit_test(a_plugin_allocates_inside_dlopen_and_dlclose),
        cmocka_unit_test(the_heap_outlives_exit_handlers_and_destructors),
        cmocka_unit_test(a_privileged_program_ignores_the_environment),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
