#include "region/fixture.h"
#include "region/locks.h"

#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <string.h>

enum { THREADS = 4, SLOTS = 64, STEPS = 10000 };

static struct mymalloc_region *region;
static _Atomic bool stopping;

static void *churn(void *argument)
{
    int fill = (int)(intptr_t)argument;
    uint64_t seed = (uint64_t)fill;
    char *blocks[SLOTS] = {0};
    size_t sizes[SLOTS] = {0};
    for (size_t step = 0; step < STEPS; step++) {
        size_t slot = random_below(&seed, SLOTS);
        size_t size = random_below(&seed, 3) == 0 ? 0 : 1 + random_below(&seed, 100 + step / 2);
        REQUIRE(is_filled_with(blocks[slot], fill, sizes[slot]));
        blocks[slot] = mymalloc_region_resize(region, blocks[slot], size);
        sizes[slot] = size;
        if (size != 0) {
            REQUIRE(blocks[slot] != NULL);
            memset(blocks[slot], fill, size);
        }
        if (step % 500 == 0) {
            REQUIRE(mymalloc_region_validate(region) == MYMALLOC_REGION_OK);
        }
    }
    for (size_t slot = 0; slot < SLOTS; slot++) {
        REQUIRE(mymalloc_region_free(region, blocks[slot]) == MYMALLOC_REGION_OK);
    }
    return NULL;
}

static void let_others_run(void)
{
    sched_yield();
}

TEST(threads_share_a_growing_region)
{
    pool_reset(0);
    pool.before_grant = let_others_run;
    region = mymalloc_region_create_growing(pool_grow, NULL, 0);
    pthread_t threads[THREADS];
    for (intptr_t i = 0; i < THREADS; i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, churn, (void *)(i + 1)), 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    assert_int_equal(stats_of(region).free_blocks, 1);
    mymalloc_region_destroy(region);
    assert_int_equal(pool.out, 0);
}

static void *allocate_until_stopped(void *unused)
{
    while (!stopping) {
        mymalloc_region_free(region, mymalloc_region_allocate(region, 100));
    }
    return unused;
}

static void grow_in_child(void)
{
    pool.before_grant = NULL;
    pool.callers = 0;
    REQUIRE(mymalloc_region_allocate(region, 50000) != NULL);
    REQUIRE(mymalloc_region_validate(region) == MYMALLOC_REGION_OK);
}

TEST(a_child_can_use_a_region_that_was_busy_at_the_fork)
{
    pool_reset(0);
    region = mymalloc_region_create_growing(pool_grow, NULL, 0);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, allocate_until_stopped, NULL), 0);
    for (size_t i = 0; i < 30; i++) {
        assert_child_passes(grow_in_child);
    }
    stopping = true;
    pthread_join(thread, NULL);
}

static sem_t entered;
static sem_t may_return;

static void stall(void)
{
    sem_post(&entered);
    sem_wait(&may_return);
}

static void *allocate_by_growth(__attribute__((unused)) void *unused)
{
    return mymalloc_region_allocate(region, 50000);
}

TEST(a_stalled_grow_function_holds_up_neither_other_calls_nor_a_child)
{
    sem_init(&entered, 0, 0);
    sem_init(&may_return, 0, 0);
    pool_reset(0);
    region = mymalloc_region_create_growing(pool_grow, NULL, 0);
    pool.before_grant = stall;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, allocate_by_growth, NULL), 0);
    sem_wait(&entered);
    assert_non_null(mymalloc_region_allocate(region, 16));
    assert_child_passes(grow_in_child);
    sem_post(&may_return);
    void *block = NULL;
    pthread_join(thread, &block);
    assert_int_equal(mymalloc_region_classify(region, block), MYMALLOC_REGION_ADDRESS_BLOCK);
}

static void after_fork_in_child(void)
{
    regions_forget_other_threads();
    regions_after_fork();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_share_a_growing_region),
        cmocka_unit_test(a_child_can_use_a_region_that_was_busy_at_the_fork),
        cmocka_unit_test(a_stalled_grow_function_holds_up_neither_other_calls_nor_a_child),
    };
    /* The core has no fork handlers of its own; in the library, api/ registers them. */
    pthread_atfork(regions_before_fork, regions_after_fork, after_fork_in_child);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
