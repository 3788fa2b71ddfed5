#include "base/lock.h"

#include "support/test.h"

#include <pthread.h>
#include <sched.h>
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
    lock_allow_reentry(true);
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
        cmocka_unit_test(taking_a_lock_twice_aborts_and_does_not_hang),
        cmocka_unit_test(a_lock_that_was_reentered_opens_at_the_last_release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
