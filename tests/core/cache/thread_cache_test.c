#include "core/block/freeze.h"
#include "core/cache/threads.h"
#include "core/heap/depot.h"
#include "harness/harness.h"

#include <pthread.h>

static size_t cached_bytes(void)
{
    size_t bytes = 0;
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT; size_class++) {
        size_t count =
            cache_list(this_cache, size_class).count + cache_backup(this_cache, size_class).count;
        bytes += count * class_size(size_class);
    }
    return bytes;
}

/* Allocates `count` blocks of random sizes under `bound`, and frees them. */
static void churn(size_t count, size_t bound, uint64_t *seed)
{
    void **blocks = malloc(count * sizeof *blocks);
    for (size_t i = 0; i < count; i++) {
        blocks[i] = malloc(random_below(seed, bound));
    }
    for (size_t i = 0; i < count; i++) {
        free(blocks[i]);
    }
    free(blocks);
}

CHILD_TEST(a_warm_cache_serves_the_latest_free_while_the_heap_is_locked)
{
    warm_cache_for(100);
    void *first = malloc(100);
    void *second = malloc(100);
    heap_freeze(); /* taking any lock would now abort */
    free(first);
    free(second);
    REQUIRE(malloc(100) == second && malloc(100) == first);
    heap_thaw();
}

CHILD_TEST(a_miss_carves_a_run_of_neighbours)
{
    warm_cache_for(100);
    char *first = malloc(100);
    for (size_t i = 1; i < 50; i++) {
        REQUIRE(malloc(100) == first + i * 112);
    }
}

CHILD_TEST(a_thread_that_does_little_holds_little)
{
    uint64_t seed = 1;
    churn(300, 4000, &seed);
    REQUIRE(cached_bytes() <= 64 * KIB);
}

CHILD_TEST(a_busy_thread_stays_within_its_room)
{
    uint64_t seed = 2;
    for (size_t round = 0; round < 3000; round++) {
        churn(40, round % 2 == 0 ? 1000 : 120 * KIB, &seed);
        REQUIRE(cached_bytes() <= 4 * MIB);
    }
    REQUIRE(cached_bytes() > 64 * KIB);
}

CHILD_TEST(a_long_run_of_frees_empties_the_cache_and_the_depot)
{
    uint64_t seed = 3;
    churn(50000, 1000, &seed);
    REQUIRE(cached_bytes() <= 64 * 8 * KIB && depot_bytes(MAIN_ARENA) == 0);
}

CHILD_TEST(scattered_frees_go_in_batches_and_leave_next_to_nothing_cached)
{
    enum { COUNT = 400000, STRIDE = 100003 };
    static void *blocks[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        blocks[i] = malloc(100 + i % 300);
    }
    size_t slow_frees = 0;
    for (size_t i = 0; i < COUNT; i++) {
        void *block = blocks[i * STRIDE % COUNT];
        slow_frees += this_cache->vacancies[chunk_class(chunk_of_block(block))] == 0;
        free(block);
    }
    REQUIRE(slow_frees < COUNT / 8 && cached_bytes() <= 2 * KIB);
}

enum { BUSY_THREADS = 48 };
static pthread_barrier_t barrier;
static _Atomic size_t reserved;

static void *stay_busy(void *argument)
{
    uint64_t seed = (uintptr_t)argument;
    for (size_t round = 0; round < 500; round++) {
        churn(20, 120 * KIB, &seed);
    }
    pthread_barrier_wait(&barrier);
    reserved += this_cache->room.reserved;
    pthread_barrier_wait(&barrier);
    return NULL;
}

CHILD_TEST(all_threads_together_stay_within_the_cap)
{
    pthread_t threads[BUSY_THREADS];
    pthread_barrier_init(&barrier, NULL, BUSY_THREADS);
    for (uintptr_t i = 0; i < BUSY_THREADS; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, stay_busy, (void *)i) == 0);
    }
    for (size_t i = 0; i < BUSY_THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    size_t cap = 12 * MIB + LOAD(arena_count) / 2 * 2 * MIB;
    REQUIRE(reserved > 4 * MIB && reserved <= cap + BUSY_THREADS * 32 * KIB);
}

static void *leave_a_full_cache(void *unused)
{
    warm_cache_for(100);
    REQUIRE(cached_bytes() != 0);
    return unused;
}

static void *report_trades(void *unused)
{
    (void)unused;
    free(malloc(1));
    return (void *)this_cache->room.trades;
}

CHILD_TEST(the_room_that_a_thread_earned_passes_on_and_fades)
{
    run_in_thread(leave_a_full_cache, NULL);
    uintptr_t inherited = (uintptr_t)run_in_thread(report_trades, NULL);
    REQUIRE(inherited >= 30);
    for (size_t generation = 0; generation < 12; generation++) {
        run_in_thread(report_trades, NULL);
    }
    REQUIRE((uintptr_t)run_in_thread(report_trades, NULL) < inherited / 2);
}

CHILD_TEST(an_exiting_thread_hands_its_cache_back)
{
    run_in_thread(leave_a_full_cache, NULL);
    REQUIRE(mallinfo2().uordblks == 0);
    require_sound_heap();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_warm_cache_serves_the_latest_free_while_the_heap_is_locked),
        cmocka_unit_test(a_miss_carves_a_run_of_neighbours),
        cmocka_unit_test(a_thread_that_does_little_holds_little),
        cmocka_unit_test(a_busy_thread_stays_within_its_room),
        cmocka_unit_test(a_long_run_of_frees_empties_the_cache_and_the_depot),
        cmocka_unit_test(scattered_frees_go_in_batches_and_leave_next_to_nothing_cached),
        cmocka_unit_test(all_threads_together_stay_within_the_cap),
        cmocka_unit_test(the_room_that_a_thread_earned_passes_on_and_fades),
        cmocka_unit_test(an_exiting_thread_hands_its_cache_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
