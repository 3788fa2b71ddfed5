#include "base/lock.h"

#include "support/test.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { THREADS = 32, INCREMENTS = 20000 };

static struct lock lock;
static size_t counter;

static void *count_up(void *unused)
{
    for (size_t i = 0; i < INCREMENTS; i++) {
        lock_acquire(&lock);
        size_t seen = counter;
        if (i % 1000 == 0) {
            sched_yield();
        }
        counter = seen + 1;
        lock_release(&lock);
    }
    return unused;
}

CHILD_TEST(many_more_threads_than_cores_exclude_each_other)
{
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, count_up, NULL) == 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    REQUIRE(counter == (size_t)THREADS * INCREMENTS);
}

static _Atomic int waiter_id;

static void *wait_for_lock(void *unused)
{
    waiter_id = gettid();
    lock_acquire(&lock);
    lock_release(&lock);
    return unused;
}

static bool is_asleep(int thread_id)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", thread_id);
    FILE *file = fopen(text, "r");
    REQUIRE(file != NULL && fgets(text, sizeof text, file) != NULL);
    fclose(file);
    return strstr(text, ") S ") != NULL;
}

/* A waiter that spun for ever would hang this test. */
CHILD_TEST(a_waiter_sleeps_and_is_woken)
{
    pthread_t waiter;
    lock_acquire(&lock);
    REQUIRE(pthread_create(&waiter, NULL, wait_for_lock, NULL) == 0);
    while (waiter_id == 0 || !is_asleep(waiter_id)) {
        sched_yield();
    }
    lock_release(&lock);
    REQUIRE(pthread_join(waiter, NULL) == 0);
}

static _Atomic bool waiter_had_it;

static void *note_turn(void *unused)
{
    waiter_id = gettid();
    lock_acquire(&lock);
    waiter_had_it = true;
    lock_release(&lock);
    return unused;
}

/* The waiter is stopped in a handler across the release, as if it were slow to wake. */
static _Atomic bool is_stopped;

static void stay_stopped(int signal)
{
    (void)signal;
    for (is_stopped = true; is_stopped;) {
        sched_yield();
    }
}

/* Leaves the lock held, and a waiter stopped that has woken in vain. */
static pthread_t stop_a_disappointed_waiter(void)
{
    pthread_t waiter;
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = stay_stopped}, NULL);
    lock_acquire(&lock);
    REQUIRE(pthread_create(&waiter, NULL, note_turn, NULL) == 0);
    for (size_t stops = 0; stops < 2; stops++) {
        is_stopped = false;
        while (waiter_id == 0 || !is_asleep(waiter_id)) {
            sched_yield();
        }
        REQUIRE(pthread_kill(waiter, SIGUSR1) == 0);
        while (!is_stopped) {
            sched_yield();
        }
    }
    return waiter;
}

CHILD_TEST(a_waiter_that_woke_in_vain_has_the_next_turn)
{
    pthread_t waiter = stop_a_disappointed_waiter();
    lock_release(&lock);
    REQUIRE(!lock_try(&lock));
    is_stopped = false;
    REQUIRE(pthread_join(waiter, NULL) == 0 && waiter_had_it && lock_try(&lock));
}

/* Waiting for it would hang this test. */
CHILD_TEST(one_that_does_not_come_loses_its_turn)
{
    stop_a_disappointed_waiter();
    lock_release(&lock);
    lock_acquire(&lock);
    REQUIRE(!waiter_had_it);
}

CHILD_TEST(fork_handlers_leave_a_lock_open)
{
    stop_a_disappointed_waiter();
    lock_allow_reentry();
    lock_release(&lock);
    REQUIRE(lock_try(&lock));
}

static void take_twice(void)
{
    lock_acquire(&lock);
    lock_acquire(&lock);
}

TEST(taking_a_lock_twice_aborts_and_does_not_hang)
{
    assert_child_aborts(take_twice, "called from a signal handler");
}

CHILD_TEST(a_lock_that_was_reentered_opens_at_the_last_release)
{
    lock_allow_reentry();
    take_twice();
    lock_release(&lock);
    REQUIRE(lock.state != 0);
    lock_release(&lock);
    REQUIRE(lock.state == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(many_more_threads_than_cores_exclude_each_other),
        cmocka_unit_test(a_waiter_sleeps_and_is_woken),
        cmocka_unit_test(a_waiter_that_woke_in_vain_has_the_next_turn),
        cmocka_unit_test(one_that_does_not_come_loses_its_turn),
        cmocka_unit_test(fork_handlers_leave_a_lock_open),
        cmocka_unit_test(taking_a_lock_twice_aborts_and_does_not_hang),
        cmocka_unit_test(a_lock_that_was_reentered_opens_at_the_last_release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
