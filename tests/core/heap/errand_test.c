/* What another thread can do in an arena while one is in the middle of purging a frame of it. */
#include "harness/chunks.h"

#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>

#define CHUNK_SIZE (64 * KIB)

static struct range purged_hole;
static size_t wanted_size;
static pthread_t other;
static bool has_started;
static bool has_waited;
static char *_Atomic taken;

static void *take_and_fill(void *unused)
{
    char *chunk = take(wanted_size);
    memset(chunk + HEADER_SIZE, 'x', wanted_size / 2);
    taken = chunk;
    return unused;
}

static bool someone_waits(void)
{
    lock_acquire(&MAIN_ARENA->lock);
    bool waits = MAIN_ARENA->waiters != 0;
    lock_release(&MAIN_ARENA->lock);
    return waits;
}

/* Holds the purge up until the other thread has its chunk, or waits for it. */
static void interrupt_purge(struct range pages, int advice)
{
    if (advice != MADV_DONTNEED || !range_contains(purged_hole, pages.start) || has_started) {
        return;
    }
    has_started = true;
    REQUIRE(pthread_create(&other, NULL, take_and_fill, NULL) == 0);
    while (taken == NULL && !(has_waited = someone_waits())) {
        sched_yield();
    }
}

static void purge_while_another_takes(char *hole, size_t size)
{
    give(hole);
    purged_hole = range_at(hole, CHUNK_SIZE);
    wanted_size = size;
    watch_madvise(interrupt_purge);
    malloc_trim(0);
    if (!has_started) {
        skip(); /* an old emulator, where pages cannot go back */
    }
    pthread_join(other, NULL);
    REQUIRE(is_filled_with(taken + HEADER_SIZE, 'x', size / 2));
    require_sound_heap();
}

CHILD_TEST(a_thread_that_wants_the_pages_waits_and_loses_nothing)
{
    take(CHUNK_SIZE);
    char *hole = take(CHUNK_SIZE);
    take(CHUNK_SIZE);
    purge_while_another_takes(hole, CHUNK_SIZE);
    REQUIRE(taken == hole && has_waited);
}

CHILD_TEST(a_thread_that_wants_another_frame_goes_ahead)
{
    take(CHUNK_SIZE);
    char *hole = take(CHUNK_SIZE);
    for (size_t i = 0; i < 2 * FRAME_SIZE / CHUNK_SIZE; i++) {
        take(CHUNK_SIZE);
    }
    char *elsewhere = take(CHUNK_SIZE / 2);
    take(CHUNK_SIZE);
    give(elsewhere);
    purge_while_another_takes(hole, CHUNK_SIZE / 2);
    REQUIRE(taken == elsewhere && !has_waited);
}

enum { SMALL_SIZE = 64 };

static char *of_full_runs[2 * SLOT_SIZE / SMALL_SIZE];

static void *give_every_other(void *unused)
{
    for (size_t i = 0; i < COUNT_OF(of_full_runs); i += 2) {
        give(of_full_runs[i]);
    }
    return unused;
}

static void interrupt_faulting(struct range pages, int advice)
{
    (void)pages;
    (void)advice;
    watch_madvise(NULL);
    has_started = true;
    REQUIRE(pthread_create(&other, NULL, give_every_other, NULL) == 0);
    pthread_join(other, NULL);
}

CHILD_TEST(a_new_run_serves_though_an_older_one_came_ready_meanwhile)
{
    for (size_t i = 0; i < 4 * COUNT_OF(of_full_runs); i++) {
        of_full_runs[i % COUNT_OF(of_full_runs)] = take(SMALL_SIZE);
    }
    watch_madvise(interrupt_faulting);
    for (size_t i = 0; i < FRAME_SIZE / SMALL_SIZE && !has_started; i++) {
        take(SMALL_SIZE);
    }
    if (!has_started) {
        skip(); /* with large pages, a run is faulted in without a call */
    }
    require_sound_heap();
}

static void allocate_meanwhile(struct range pages, int advice)
{
    (void)pages;
    (void)advice;
    watch_madvise(NULL);
    for (size_t i = 0; i < 100; i++) {
        take(CHUNK_SIZE + 16);
    }
}

static void interrupt_growth(void)
{
    take(32);
    watch_madvise(allocate_meanwhile);
    for (size_t i = 0; i < 100; i++) {
        take(CHUNK_SIZE + 16);
    }
}

TEST(a_thread_that_interrupts_its_own_errand_aborts_rather_than_wait)
{
    assert_child_aborts(interrupt_growth, "called from a signal handler");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_thread_that_wants_the_pages_waits_and_loses_nothing),
        cmocka_unit_test(a_thread_that_wants_another_frame_goes_ahead),
        cmocka_unit_test(a_new_run_serves_though_an_older_one_came_ready_meanwhile),
        cmocka_unit_test(a_thread_that_interrupts_its_own_errand_aborts_rather_than_wait),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
