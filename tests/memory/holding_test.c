/* What the heap holds stays near what the program holds, in patterns that make heaps creep. */
#include "memory/blocks.h"

#include <pthread.h>
#include <semaphore.h>
#include <string.h>
#include <unistd.h>

static void *filled(size_t size)
{
    return memset(malloc(size), 'x', size);
}

enum { WORKERS = 12, TURNS = 600, GARBAGE = 6000, KEPT = 4000 };

static sem_t go[WORKERS];
static sem_t done;
static uint64_t seed = 5;
static void *garbage[GARBAGE];
static void *kept[KEPT];

/* Frees what the last turn left, whoever took it, and makes about 12 MiB of its own. */
static void *take_turns(void *own)
{
    while (sem_wait(own) == 0) {
        for (size_t i = 0; i < GARBAGE; i++) {
            free(garbage[i]);
        }
        for (size_t i = 0; i < GARBAGE; i++) {
            garbage[i] = filled(16 + random_below(&seed, i % 8 == 0 ? 30000 : 500));
            if (i % 100 == 1) {
                void **slot = &kept[random_below(&seed, KEPT)];
                free(*slot);
                *slot = filled(16 + random_below(&seed, 2000));
            }
        }
        sem_post(&done);
    }
    return NULL;
}

CHILD_TEST(threads_that_take_turns_share_their_free_memory)
{
    size_t before = resident_bytes();
    for (size_t i = 0; i < WORKERS; i++) {
        REQUIRE(pthread_create(&(pthread_t){0}, NULL, take_turns, &go[i]) == 0);
    }
    for (size_t turn = 0; turn < TURNS; turn++) {
        sem_post(&go[random_below(&seed, WORKERS)]);
        sem_wait(&done);
        REQUIRE(resident_bytes() < before + 16 * MIB / 2 * 3 + 16 * MIB);
    }
}

enum { PARKED = 200, WORKING_SET = 400 };

static void *work_and_park(void *argument)
{
    uint64_t own_seed = (uintptr_t)argument;
    void *blocks[WORKING_SET] = {0};
    for (size_t i = 0; i < 10000; i++) {
        void **slot = &blocks[random_below(&own_seed, WORKING_SET)];
        free(*slot);
        *slot = filled(random_below(&own_seed, (size_t)64 << i % 9));
    }
    for (size_t i = 0; i < WORKING_SET; i++) {
        free(blocks[i]);
    }
    sem_post(&done);
    pause();
    return NULL;
}

CHILD_TEST(parked_threads_hold_little)
{
    size_t before = resident_bytes();
    for (uintptr_t i = 0; i < PARKED; i++) {
        REQUIRE(pthread_create(&(pthread_t){0}, NULL, work_and_park, (void *)i) == 0);
    }
    for (size_t i = 0; i < PARKED; i++) {
        sem_wait(&done);
    }
    REQUIRE(resident_bytes() < before + 48 * MIB);
}

CHILD_TEST(aligned_buffers_among_small_records_reuse_their_holes)
{
    static void *ring[256];
    for (size_t i = 0; i < 40000; i++) {
        void **slot = &ring[i % COUNT_OF(ring)];
        free(*slot);
        *slot = aligned_alloc(4096, 64 * KIB);
        REQUIRE(malloc(24 + random_below(&seed, 200)) != NULL);
    }
    struct mallinfo2 info = mallinfo2();
    REQUIRE(info.arena < info.uordblks / 2 * 3);
}

CHILD_TEST(a_grown_block_does_not_keep_a_larger_hole)
{
    size_t before = resident_bytes();
    for (size_t i = 0; i < 100; i++) {
        free(filled(1500 * KIB));
        memset(realloc(filled(150 * KIB), 320 * KIB), 'x', 320 * KIB);
    }
    REQUIRE(resident_bytes() < before + 100 * 320 * KIB / 2 * 3);
}

static struct blocks burst;
static size_t sharers;

static void *free_a_share_and_park(void *index)
{
    for (size_t i = (uintptr_t)index; i < burst.count; i += sharers) {
        free(burst.all[i]);
    }
    sem_post(&done);
    pause();
    return NULL;
}

static void share_out_a_burst(void)
{
    size_t before = resident_bytes();
    burst = blocks_fill(96 * MIB, 150);
    blocks_shuffle(burst);
    for (uintptr_t i = 0; i < sharers; i++) {
        REQUIRE(pthread_create(&(pthread_t){0}, NULL, free_a_share_and_park, (void *)i) == 0);
        sem_wait(&done);
    }
    REQUIRE(resident_bytes() < before + 32 * MIB);
}

TEST(threads_that_each_free_a_scattered_share_of_a_burst_pin_little)
{
    for (sharers = 4; sharers <= 64; sharers *= 4) {
        assert_child_passes(share_out_a_burst);
    }
}

int main(void)
{
    sem_init(&done, 0, 0);
    for (size_t i = 0; i < WORKERS; i++) {
        sem_init(&go[i], 0, 0);
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_that_take_turns_share_their_free_memory),
        cmocka_unit_test(parked_threads_hold_little),
        cmocka_unit_test(aligned_buffers_among_small_records_reuse_their_holes),
        cmocka_unit_test(a_grown_block_does_not_keep_a_larger_hole),
        cmocka_unit_test(threads_that_each_free_a_scattered_share_of_a_burst_pin_little),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
