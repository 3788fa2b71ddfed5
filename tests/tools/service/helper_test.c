#include "support/process.h"
#include "tools/service/scenario.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define BACKGROUND "MYMALLOC_BACKGROUND=1"

enum { MIB = 1 << 20 };

static size_t thread_count(void)
{
    return number_in_file("/proc/self/status", "Threads:");
}

SCENARIO_TEST(there_is_no_thread_unless_one_is_asked_for, "MYMALLOC_PROFILE=heap")
{
    work_in_rounds();
    REQUIRE(thread_count() == 1);
}

SCENARIO_TEST(one_thread_serves_all_options_from_the_start, BACKGROUND, "MYMALLOC_DUMP_EVERY=1h",
              "MYMALLOC_DUMP_SIGNAL=USR2")
{
    REQUIRE(thread_count() == 2);
}

/* The file holds the call's number and its arguments, of which the fourth is the timeout. */
static bool sleeps_without_a_timeout(int id)
{
    char *at = (char *)text_of_file("/proc/self/task/%d/syscall", id);
    long words[5];
    for (size_t i = 0; i < 5; i++) {
        words[i] = strtol(at, &at, 0);
    }
    return words[0] == SYS_futex && words[4] == 0;
}

static void work_and_idle(void)
{
    AWAIT(helper_id() != 0);
    int helper = helper_id();
    work_in_rounds();
    AWAIT(resident_bytes() < 8 * MIB);
    AWAIT(sleeps_without_a_timeout(helper));
}

SCENARIO_TEST(idle_memory_goes_back_and_then_the_helper_sleeps_in_a_child_too, BACKGROUND)
{
    int child = start_child(work_and_idle);
    work_and_idle();
    await_child(child);
}

SCENARIO_TEST(the_helper_blocks_every_signal_and_the_program_none, BACKGROUND)
{
    AWAIT(helper_id() != 0);
    const char *status = text_of_file("/proc/self/task/%d/status", helper_id());
    uint64_t blocked = strtoul(strstr(status, "SigBlk:") + strlen("SigBlk:"), NULL, 16);
    sigset_t all;
    sigset_t own;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, NULL, &own);
    for (int signal = 1; signal <= SIGRTMAX; signal++) {
        bool can_be_blocked =
            sigismember(&all, signal) == 1 && signal != SIGKILL && signal != SIGSTOP;
        REQUIRE(!can_be_blocked || (blocked >> (signal - 1) & 1) != 0);
    }
    REQUIRE(sigismember(&own, SIGTERM) == 0);
}

static void say_goodbye(void)
{
    printf("exit");
}

static void end_main_thread(void)
{
    REQUIRE(atexit(say_goodbye) == 0);
    pthread_exit(NULL);
}

static void *outlive(void *main_thread)
{
    REQUIRE(pthread_join((pthread_t)main_thread, NULL) == 0);
    AWAIT(helper_id() != 0);
    printf("worker, ");
    return NULL;
}

static void end_main_thread_first(void)
{
    pthread_t worker;
    REQUIRE(pthread_create(&worker, NULL, outlive, (void *)pthread_self()) == 0);
    end_main_thread();
}

static void *fork_and_end_main_thread(void *unused)
{
    await_child(start_child(end_main_thread_first));
    return unused;
}

static void do_so_in_a_child(void)
{
    run_in_thread(fork_and_end_main_thread, NULL);
}

TEST(the_process_ends_with_the_last_thread_of_the_program)
{
    assert_string_equal(PLAY(end_main_thread, BACKGROUND), "exit");
    assert_string_equal(PLAY(end_main_thread_first, BACKGROUND), "worker, exit");
    assert_string_equal(PLAY(do_so_in_a_child, BACKGROUND), "worker, exit");
}

/* A thread's stack is as large as the limit on the main one. */
static void leave_no_room_for_a_stack(void)
{
    struct rlimit limit = {256 * MIB, 256 * MIB};
    REQUIRE(setrlimit(RLIMIT_STACK, &limit) == 0 && setrlimit(RLIMIT_AS, &limit) == 0);
}

static void free_a_burst_alone(void)
{
    static void *blocks[1000];
    for (size_t i = 0; i < 1000; i++) {
        blocks[i] = memset(malloc(100000), 1, 100000);
    }
    for (size_t i = 0; i < 1000; i++) {
        free(blocks[i]);
    }
    REQUIRE(thread_count() == 1 && resident_bytes() < 50 * MIB);
}

TEST(if_it_cannot_start_one_line_says_so_and_free_returns_memory)
{
    struct rlimit stack;
    if (getrlimit(RLIMIT_STACK, &stack) != 0 || stack.rlim_max < 256 * MIB) {
        skip();
    }
    const char *output = play(leave_no_room_for_a_stack, free_a_burst_alone,
                              (const char *const[]){BACKGROUND, NULL});
    assert_int_equal(count_in(output, "mymalloc: cannot start the helper thread: "), 1);
    assert_int_equal(count_in(output, "\n"), 1);
}

/* The kernel treats the next exec exactly like that of a set-group-ID file. */
static void become_privileged(void)
{
    REQUIRE(setegid(getgid() + 1) == 0);
}

static void find_no_option_in_force(void)
{
    struct sigaction action;
    REQUIRE(sigaction(SIGUSR2, NULL, &action) == 0 && action.sa_handler == SIG_DFL);
    REQUIRE(thread_count() == 1 && is_filled_with(malloc(MIB), 0, MIB));
}

TEST(a_privileged_program_ignores_these_variables_and_glibcs)
{
    if (geteuid() != 0) {
        skip();
    }
    play(become_privileged, find_no_option_in_force,
         (const char *const[]){BACKGROUND, "MYMALLOC_DUMP_SIGNAL=USR2", "MALLOC_PERTURB_=1",
                               "GLIBC_TUNABLES=glibc.malloc.perturb=1", NULL});
}

int main(int argc, char **argv)
{
    play_if_asked(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(there_is_no_thread_unless_one_is_asked_for),
        cmocka_unit_test(one_thread_serves_all_options_from_the_start),
        cmocka_unit_test(idle_memory_goes_back_and_then_the_helper_sleeps_in_a_child_too),
        cmocka_unit_test(the_helper_blocks_every_signal_and_the_program_none),
        cmocka_unit_test(the_process_ends_with_the_last_thread_of_the_program),
        cmocka_unit_test(if_it_cannot_start_one_line_says_so_and_free_returns_memory),
        cmocka_unit_test(a_privileged_program_ignores_these_variables_and_glibcs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
