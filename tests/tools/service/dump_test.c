#include "mymalloc.h"
#include "support/process.h"
#include "tools/service/scenario.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define ON_SIGNAL "MYMALLOC_DUMP_SIGNAL=USR2"
#define STATS "MYMALLOC_STATS=json"
#define PROFILE "MYMALLOC_PROFILE=heap"
#define LOG "MYMALLOC_LOG=log"

/* So large a block is always a sample. */
enum { LARGE = 32 << 20 };
#define LARGE_IS_LIVE "1: 33554432 ["

static void *volatile kept;

static size_t stats_logged(void)
{
    return count_in(text_of_file("log"), "]}\n");
}

static const char *profile_number(unsigned number)
{
    return text_of_file("heap.%04u", number);
}

/* Whatever is there must be whole, at any time. The stack is among the last areas in the map. */
static bool has_appeared(const char *profile)
{
    REQUIRE(*profile == '\0' || strstr(profile, "[stack]\n") != NULL);
    return *profile != '\0';
}

static void *lose_a_block(void *unused)
{
    kept = malloc(1234);
    kept = NULL;
    return unused;
}

static void signal_this_process(void)
{
    REQUIRE(kill(getpid(), SIGUSR2) == 0);
}

SCENARIO_TEST(each_signal_writes_all_that_is_on_and_the_program_runs_on, ON_SIGNAL, STATS, PROFILE,
              "MYMALLOC_LEAKS=report", LOG)
{
    run_in_thread(lose_a_block, NULL);
    for (unsigned dumps = 1; dumps <= 2; dumps++) {
        signal_this_process();
        AWAIT(count_in(text_of_file("log"), "leaked 1234 bytes in 1 block\n") == dumps);
        REQUIRE(stats_logged() == dumps && has_appeared(profile_number(dumps)));
        kept = malloc(LARGE);
    }
    REQUIRE(strstr(profile_number(1), LARGE_IS_LIVE) == NULL);
    REQUIRE(strstr(profile_number(2), LARGE_IS_LIVE) != NULL);
}

static int pipe_ends[2];

static void signal_parent_then_write(void)
{
    AWAIT(strstr(text_of_file("/proc/%d/status", getppid()), "State:\tS") != NULL);
    REQUIRE(kill(getppid(), SIGUSR2) == 0);
    AWAIT(stats_logged() == 1);
    REQUIRE(write(pipe_ends[1], "x", 1) == 1);
}

SCENARIO_TEST(an_idle_program_dumps_and_its_read_goes_on, ON_SIGNAL, STATS, LOG)
{
    REQUIRE(pipe(pipe_ends) == 0);
    int child = start_child(signal_parent_then_write);
    char byte = 0;
    REQUIRE(read(pipe_ends[0], &byte, 1) == 1);
    await_child(child);
}

SCENARIO_TEST(the_clock_writes_dumps_too, "MYMALLOC_DUMP_EVERY=10ms", STATS, PROFILE, LOG)
{
    AWAIT(has_appeared(profile_number(3)) && stats_logged() >= 3);
}

static void await_own_profile(void)
{
    AWAIT(has_appeared(text_of_file("heap.%d.0001", getpid())));
}

SCENARIO_TEST(a_child_has_its_own_numbers_and_hears_a_signal_from_its_first_moment, ON_SIGNAL,
              PROFILE)
{
    signal_this_process();
    AWAIT(has_appeared(profile_number(1)));
    for (size_t i = 0; i < 10; i++) {
        int child = start_child(await_own_profile);
        REQUIRE(kill(child, SIGUSR2) == 0);
        await_child(child);
    }
    REQUIRE(!has_appeared(profile_number(2)));
}

static sigset_t block_every_signal_but_the_alarm(void)
{
    sigset_t blocked;
    sigset_t before;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGALRM);
    sigprocmask(SIG_SETMASK, &blocked, &before);
    return before;
}

SCENARIO_TEST(a_program_that_blocks_the_signal_still_dumps, ON_SIGNAL, STATS, LOG)
{
    block_every_signal_but_the_alarm();
    for (size_t dumps = 1; dumps <= 2; dumps++) {
        signal_this_process();
        AWAIT(stats_logged() == dumps);
    }
}

static _Atomic int handled_by;
static _Atomic int handled_value;

static void note_thread(int signal, siginfo_t *info, void *context)
{
    (void)signal;
    (void)context;
    handled_value = info->si_value.sival_int;
    handled_by = gettid();
}

static void handle_own_signal(void (*send)(void))
{
    sigaction(SIGUSR2, &(struct sigaction){.sa_sigaction = note_thread, .sa_flags = SA_SIGINFO},
              NULL);
    sigset_t open = block_every_signal_but_the_alarm();
    send();
    nap();
    sigsuspend(&open);
    REQUIRE(handled_by == gettid() && stats_logged() == 0);
}

SCENARIO_TEST(a_program_with_a_handler_of_its_own_keeps_the_signal, ON_SIGNAL, STATS, LOG)
{
    handle_own_signal(signal_this_process);
}

static void queue_a_value(void)
{
    REQUIRE(sigqueue(getpid(), SIGUSR2, (union sigval){.sival_int = 42}) == 0);
}

SCENARIO_TEST(it_keeps_the_value_of_a_queued_signal_too, ON_SIGNAL, STATS, LOG)
{
    handle_own_signal(queue_a_value);
    REQUIRE(handled_value == 42);
}

SCENARIO_TEST(a_file_that_is_closed_during_a_leak_scan_is_closed, "MYMALLOC_DUMP_EVERY=1ms",
              "MYMALLOC_LEAKS=report", PROFILE)
{
    size_t refusals = 0;
    while (access("heap.0040", F_OK) != 0) {
        int file = open("lock", O_RDWR | O_CREAT, 0600);
        if (flock(file, LOCK_EX | LOCK_NB) != 0) {
            REQUIRE(errno == EWOULDBLOCK);
            refusals++;
            AWAIT(flock(file, LOCK_EX | LOCK_NB) == 0);
        }
        REQUIRE(close(file) == 0);
    }
    /* A stray one happens without us too: any process that looks into /proc may hold the file. */
    REQUIRE(refusals < 3);
}

SCENARIO_TEST(waking_the_helper_for_memory_writes_no_dump, ON_SIGNAL, STATS, LOG,
              "MYMALLOC_BACKGROUND=1")
{
    work_in_rounds();
    AWAIT(resident_bytes() < 8 << 20);
    REQUIRE(stats_logged() == 0);
}

static void signal_and_exit(void)
{
    REQUIRE(raise(SIGUSR2) == 0);
}

TEST(a_signal_just_before_exit_still_gets_its_dump)
{
    assert_int_equal(count_in(PLAY(signal_and_exit, ON_SIGNAL, STATS), "]}\n"), 2);
}

static void signal_twice(void)
{
    signal_this_process();
    nap();
    signal_this_process();
}

TEST(with_nothing_on_one_line_says_what_to_set)
{
    assert_string_equal(
        PLAY(signal_twice, ON_SIGNAL),
        "mymalloc: nothing to dump; set MYMALLOC_STATS, MYMALLOC_PROFILE or MYMALLOC_LEAKS\n");
}

TEST(a_device_gets_each_profile_in_turn)
{
    const char *output = PLAY(signal_and_exit, ON_SIGNAL, "MYMALLOC_PROFILE=/dev/stdout");
    assert_int_equal(count_in(output, "heap profile:"), 2);
}

static void *_Atomic slots[64];

static _Noreturn void *churn(void *number)
{
    for (uint64_t seed = (uintptr_t)number;;) {
        void *block = atomic_exchange(&slots[random_below(&seed, 64)], NULL);
        block = realloc(block, 1 + random_below(&seed, (size_t)1 << random_below(&seed, 19)));
        free(atomic_exchange(&slots[random_below(&seed, 64)], block));
    }
}

static void allocate_and_leave(void)
{
    kept = malloc(100);
    _exit(mymalloc_validate());
}

/* The threads do nothing but allocate, so that is where the signals land. They run on into exit. */
static void dump_under_load(void)
{
    pthread_t threads[2];
    for (size_t i = 0; i < 2; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, churn, (void *)i) == 0);
    }
    for (unsigned dumps = 1; dumps <= 20; dumps++) {
        REQUIRE(pthread_kill(threads[dumps % 2], SIGUSR2) == 0);
        await_child(start_child(allocate_and_leave));
        AWAIT(has_appeared(profile_number(dumps)));
    }
    REQUIRE(strstr(text_of_file("log"), "mymalloc:") == NULL);
    signal_this_process();
}

TEST(dumps_meet_malloc_fork_and_exit_and_find_no_false_leak)
{
    PLAY(dump_under_load, ON_SIGNAL, STATS, PROFILE, LOG, "MYMALLOC_BACKGROUND=1");
    PLAY(dump_under_load, ON_SIGNAL, STATS, PROFILE, LOG, "MYMALLOC_LEAKS=fail");
}

static void check_leaks_thrice(void)
{
    void *volatile held = malloc(10);
    errno = EDOM;
    REQUIRE(mymalloc_check_leaks() == 0 && errno == EDOM);
    for (long lost = 1; lost <= 2; lost++) {
        run_in_thread(lose_a_block, NULL);
        REQUIRE(mymalloc_check_leaks() == lost);
    }
    free(held);
    _exit(0);
}

TEST(a_call_reports_the_leaks_of_that_moment_and_counts_them)
{
    static const char *const modes[] = {"MYMALLOC_LEAKS=fail", "MYMALLOC_DEBUG=1"};
    for (size_t i = 0; i < 2; i++) {
        const char *output = PLAY(check_leaks_thrice, modes[i], "MYMALLOC_BACKGROUND=1");
        assert_int_equal(count_in(output, " leaked "), 2);
        assert_non_null(strstr(output, "leaked 2468 bytes in 2 blocks\n"));
    }
}

SCENARIO_TEST(calls_in_quick_succession_stop_every_thread_each_time, "MYMALLOC_LEAKS=report")
{
    pthread_t thread;
    for (size_t i = 0; i < 3; i++) {
        REQUIRE(pthread_create(&thread, NULL, churn, (void *)i) == 0);
    }
    for (size_t i = 0; i < 30; i++) {
        REQUIRE(mymalloc_check_leaks() == 0);
    }
}

SCENARIO_TEST(without_a_mode_that_tracks_blocks_the_call_fails, PROFILE)
{
    REQUIRE(mymalloc_check_leaks() == -1 && errno == ENOTSUP);
}

SCENARIO_TEST(a_profile_at_the_peak_shows_what_has_been_freed_since, PROFILE,
              "MYMALLOC_PROFILE_AT=peak")
{
    free(malloc(LARGE));
    kept = malloc(LARGE / 2);
    REQUIRE(mymalloc_write_profile(NULL) == 0);
    REQUIRE(strstr(text_of_file("heap"), "heap profile:      " LARGE_IS_LIVE) != NULL);
}

SCENARIO_TEST(resident_bytes_count_what_was_touched_and_their_peak_stays, STATS)
{
    static struct mymalloc_stats stats;
    kept = malloc(32 * (size_t)LARGE);
    void *touched = memset(malloc(2 * LARGE), 1, 2 * LARGE);
    mymalloc_get_stats(&stats, sizeof stats);
    REQUIRE(stats.resident_bytes > 2 * LARGE - (8 << 20) && stats.resident_bytes < 4 * LARGE);
    free(touched);
    mymalloc_get_stats(&stats, sizeof stats);
    REQUIRE(stats.resident_bytes < LARGE && stats.peak_resident_bytes > LARGE);
}

int main(int argc, char **argv)
{
    play_if_asked(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_signal_writes_all_that_is_on_and_the_program_runs_on),
        cmocka_unit_test(an_idle_program_dumps_and_its_read_goes_on),
        cmocka_unit_test(the_clock_writes_dumps_too),
        cmocka_unit_test(a_child_has_its_own_numbers_and_hears_a_signal_from_its_first_moment),
        cmocka_unit_test(a_program_that_blocks_the_signal_still_dumps),
        cmocka_unit_test(a_program_with_a_handler_of_its_own_keeps_the_signal),
        cmocka_unit_test(it_keeps_the_value_of_a_queued_signal_too),
        cmocka_unit_test(a_file_that_is_closed_during_a_leak_scan_is_closed),
        cmocka_unit_test(waking_the_helper_for_memory_writes_no_dump),
        cmocka_unit_test(a_signal_just_before_exit_still_gets_its_dump),
        cmocka_unit_test(with_nothing_on_one_line_says_what_to_set),
        cmocka_unit_test(a_device_gets_each_profile_in_turn),
        cmocka_unit_test(dumps_meet_malloc_fork_and_exit_and_find_no_false_leak),
        cmocka_unit_test(a_call_reports_the_leaks_of_that_moment_and_counts_them),
        cmocka_unit_test(calls_in_quick_succession_stop_every_thread_each_time),
        cmocka_unit_test(without_a_mode_that_tracks_blocks_the_call_fails),
        cmocka_unit_test(a_profile_at_the_peak_shows_what_has_been_freed_since),
        cmocka_unit_test(resident_bytes_count_what_was_touched_and_their_peak_stays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
