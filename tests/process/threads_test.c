/* Threads of every odd shape leave nothing behind. */
#include "base/common.h"
#include "support/process.h"
#include "support/test.h"

#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { THREADS = 2000, BLOCKS = 100 };

static pthread_key_t key;

static void *work(void *unused)
{
    void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = memset(malloc(200), 1, 200);
    }
    for (size_t i = 0; i < BLOCKS; i++) {
        free(blocks[i]);
    }
    return unused;
}

/* A cache that leaked with each thread would cost 8 MiB, and its chunks more. */
static void require_no_leak_from(void (*start_and_end_a_thread)(void))
{
    start_and_end_a_thread();
    size_t in_use = mallinfo2().uordblks;
    size_t resident = resident_bytes();
    for (size_t i = 0; i < THREADS; i++) {
        start_and_end_a_thread();
    }
    REQUIRE(mallinfo2().uordblks < in_use + 64 * KIB);
    REQUIRE(resident_bytes() < resident + MIB);
}

static void run_worker(void)
{
    run_in_thread(work, NULL);
}

CHILD_TEST(thousands_of_short_threads)
{
    require_no_leak_from(run_worker);
}

static void destroy_until_last_round(void *value)
{
    uintptr_t round = (uintptr_t)value;
    if (round < PTHREAD_DESTRUCTOR_ITERATIONS) {
        pthread_setspecific(key, (void *)(round + 1));
    } else {
        work(NULL);
    }
}

static void *set_key(void *works_first)
{
    if (works_first != NULL) {
        work(NULL);
    }
    pthread_setspecific(key, (void *)1);
    return NULL;
}

static void run_worker_with_key(void)
{
    run_in_thread(set_key, &key);
}

static void run_idler_with_key(void)
{
    run_in_thread(set_key, NULL);
}

CHILD_TEST(a_destructor_allocates_in_its_last_round_after_the_cache_is_gone)
{
    pthread_key_create(&key, destroy_until_last_round);
    require_no_leak_from(run_worker_with_key);
}

CHILD_TEST(a_destructor_in_its_last_round_is_the_first_to_allocate)
{
    pthread_key_create(&key, destroy_until_last_round);
    require_no_leak_from(run_idler_with_key);
}

/* glibc allocates this message, and frees it after all of the destructors. */
static void *describe_unknown_error(void *unused)
{
    REQUIRE(strstr(strerror(123456), "123456") != NULL);
    return work(unused);
}

static void run_describer(void)
{
    run_in_thread(describe_unknown_error, NULL);
}

CHILD_TEST(glibc_frees_after_the_destructors)
{
    require_no_leak_from(run_describer);
}

static void *free_all(void *argument)
{
    void **blocks = argument;
    for (size_t i = 0; i < BLOCKS; i++) {
        free(blocks[i]);
    }
    return NULL;
}

static void run_freer(void)
{
    void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = malloc(200);
    }
    run_in_thread(free_all, blocks);
}

CHILD_TEST(threads_that_only_free)
{
    require_no_leak_from(run_freer);
}

static void *use_every_path(void *unused)
{
    static void *blocks[20000];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = i % 100 == 0 ? memalign(4096, 20 * i) : calloc(1, i % 2000);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        free(realloc(blocks[i], i % 1000 == 0 ? 3 * MIB : i % 3000));
    }
    REQUIRE(malloc_trim(0) == 1 && mallinfo2().hblks == 0);
    return unused;
}

static void *free_twice(void *block)
{
    void *volatile again = block;
    free(block);
    free(again);
    return NULL;
}

static void run_on_smallest_stack(void *(*body)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    REQUIRE(pthread_attr_setstacksize(&attributes, max_size(16 * KIB, PTHREAD_STACK_MIN)) == 0);
    REQUIRE(pthread_create(&thread, &attributes, body, argument) == 0);
    pthread_join(thread, NULL);
}

static void misuse_on_smallest_stack(void)
{
    run_on_smallest_stack(use_every_path, NULL);
    run_on_smallest_stack(free_twice, malloc(10));
}

TEST(every_path_and_a_report_fit_a_stack_of_16_kib)
{
    assert_child_aborts(misuse_on_smallest_stack, "double free detected");
}

static void *_Atomic shared[64];

static void *trade_blocks(void *argument)
{
    uint64_t seed = (uintptr_t)argument;
    for (size_t i = 0; i < 2000; i++) {
        size_t size = 8 + random_below(&seed, 20000);
        size_t *block = malloc(size);
        *block = malloc_usable_size(block);
        block = atomic_exchange(&shared[size % COUNT_OF(shared)], block);
        REQUIRE(block == NULL || *block == malloc_usable_size(block));
        free(block);
    }
    return NULL;
}

CHILD_TEST(hundreds_of_threads_on_one_core_share_one_arena)
{
    pthread_t threads[300];
    cpu_set_t one_cpu;
    CPU_ZERO(&one_cpu);
    CPU_SET(sched_getcpu(), &one_cpu);
    REQUIRE(sched_setaffinity(0, sizeof one_cpu, &one_cpu) == 0 && mallopt(M_ARENA_MAX, 1) == 1);
    for (uintptr_t i = 0; i < COUNT_OF(threads); i++) {
        REQUIRE(pthread_create(&threads[i], NULL, trade_blocks, (void *)i) == 0);
    }
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        pthread_join(threads[i], NULL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thousands_of_short_threads),
        cmocka_unit_test(a_destructor_allocates_in_its_last_round_after_the_cache_is_gone),
        cmocka_unit_test(a_destructor_in_its_last_round_is_the_first_to_allocate),
        cmocka_unit_test(glibc_frees_after_the_destructors),
        cmocka_unit_test(threads_that_only_free),
        cmocka_unit_test(every_path_and_a_report_fit_a_stack_of_16_kib),
        cmocka_unit_test(hundreds_of_threads_on_one_core_share_one_arena),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
