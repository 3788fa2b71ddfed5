/*
 * Each mistake is made at many sizes, with cold and warm caches, under the break, in mapped
 * segments and in pools. It must end in SIGABRT, after a line that names the function, the fault
 * and an address.
 */
#include "harness/harness.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wuse-after-free"
#endif

enum { ARENA_SIZES = 5, ALL_SIZES = 7, CROWD = 300 };
static const size_t sizes[ALL_SIZES] = {1, 40, 1000, 9000, 100 * KIB, 200 * KIB, 3 * MIB};

static size_t size;
static unsigned setting;
static void (*mistake)(void);
static char *crowd[CROWD];

static void make_mistake(void)
{
    fail_calls_of(CALL_SBRK, (setting & 1U) != 0);
    if (setting >= 2 && size < 128 * KIB) {
        warm_cache_for(size);
    } else if (setting == 3 && size < MIB) {
        warm_large_cache_for(size);
    } else if (setting >= 2) {
        warm_pool_for(size);
    }
    mistake();
}

static void assert_caught(void (*body)(void), size_t size_count, const char *words)
{
    mistake = body;
    for (size_t i = 0; i < size_count; i++) {
        for (size = sizes[i], setting = 0; setting < 4; setting++) {
            assert_child_aborts(make_mistake, words);
        }
    }
}

#define MISUSE_TEST(name, size_count, words)                                                       \
    static void name##_body(void);                                                                 \
    TEST(name)                                                                                     \
    {                                                                                              \
        assert_caught(name##_body, size_count, words);                                             \
    }                                                                                              \
    static void name##_body(void)

static char *block(void)
{
    return memset(malloc(size), 'x', min_size(size, 256));
}

/* A freed block with live neighbours, so that it keeps its own place in a cache or a bin. */
static char *freed_block(void)
{
    block();
    char *middle = block();
    block();
    free(middle);
    return middle;
}

static void fill_crowd(void)
{
    for (size_t i = 0; i < CROWD; i++) {
        crowd[i] = block();
    }
}

static void free_crowd(void)
{
    for (size_t i = 0; i < CROWD; i++) {
        free(crowd[i]);
    }
}

MISUSE_TEST(a_second_free, ALL_SIZES, "mymalloc: free(): double free detected: 0x")
{
    free(freed_block());
}

MISUSE_TEST(realloc_of_a_freed_block, ALL_SIZES, "mymalloc: realloc(): double free detected: 0x")
{
    REQUIRE(realloc(freed_block(), size) == NULL);
}

MISUSE_TEST(a_second_free_after_a_scribble, ARENA_SIZES, "double free detected")
{
    free(memset(freed_block(), 0, 16));
}

MISUSE_TEST(a_second_free_after_a_merge, ALL_SIZES, "double free detected")
{
    fill_crowd();
    block();
    free_crowd();
    free(crowd[1]);
}

MISUSE_TEST(a_second_free_after_the_pages_went_back, ALL_SIZES, "double free detected")
{
    fill_crowd();
    block();
    free_crowd();
    malloc_trim(0);
    free(crowd[CROWD / 2]);
}

MISUSE_TEST(a_second_free_after_the_heap_shrank, ALL_SIZES, "double free detected")
{
    fill_crowd();
    free_crowd();
    malloc_trim(0);
    free(crowd[CROWD - 1]);
}

MISUSE_TEST(free_of_what_realloc_left_behind, ARENA_SIZES, "double free detected")
{
    char *old = block();
    block();
    REQUIRE(realloc(old, 200 * KIB) != old);
    free(old);
}

static void *free_and_stay(void *barrier)
{
    free_crowd();
    pthread_barrier_wait(barrier);
    pause();
    return NULL;
}

MISUSE_TEST(a_second_free_of_a_block_in_another_threads_cache, ALL_SIZES, "double free detected")
{
    static pthread_barrier_t barrier;
    pthread_t thread;
    fill_crowd();
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&thread, NULL, free_and_stay, &barrier);
    pthread_barrier_wait(&barrier);
    free(crowd[CROWD - 1]);
}

MISUSE_TEST(an_interior_pointer_behind_a_copied_header, ALL_SIZES, "free(): invalid pointer: 0x")
{
    char *whole = block();
    free((char *)memcpy(whole, whole - 16, 16) + 16);
}

MISUSE_TEST(a_misaligned_pointer, ALL_SIZES, "realloc(): invalid pointer")
{
    char *volatile misaligned = block() + 8;
    REQUIRE(realloc(misaligned, 10) == NULL);
}

MISUSE_TEST(the_size_of_a_freed_block, ALL_SIZES, "malloc_usable_size(): invalid pointer")
{
    malloc_usable_size(freed_block());
}

static void *foreign;

static void free_foreign(void)
{
    block();
    free(foreign);
}

TEST(a_pointer_from_elsewhere_is_refused_without_being_read)
{
    static _Alignas(16) char global[32];
    _Alignas(16) char local[32];
    char *unreadable = mmap(NULL, MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    void *pointers[] = {global + 16, local + 16, unreadable + 16, (void *)16, (void *)-16L};
    for (size_t i = 0; i < COUNT_OF(pointers); i++) {
        char line[80];
        foreign = pointers[i];
        snprintf(line, sizeof line, "mymalloc: free(): invalid pointer: %p\n", foreign);
        assert_caught(free_foreign, 1, line);
    }
}

MISUSE_TEST(an_underflow_of_one_byte, ALL_SIZES, "free(): corrupted chunk header")
{
    char *volatile damaged = block();
    damaged[-1] ^= 1;
    free(damaged);
}

/* Such a block takes whole frames of its pool. */
static char *pooled_block_of_32_mib(void)
{
    warm_pool_for(32 * MIB);
    return malloc(32 * MIB);
}

MISUSE_TEST(a_second_free_of_the_largest_pooled_block, 1, "free(): double free detected: 0x")
{
    char *largest = pooled_block_of_32_mib();
    free(largest);
    free(largest);
}

MISUSE_TEST(an_underflow_of_the_largest_pooled_block, 1, "free(): corrupted chunk header")
{
    char *volatile damaged = pooled_block_of_32_mib();
    damaged[-1] ^= 1;
    free(damaged);
}

MISUSE_TEST(an_overflow_into_a_pooled_block, 1, "free(): corrupted chunk header")
{
    warm_pool_for(MIB);
    char *first = malloc(MIB);
    char *second = malloc(MIB);
    first[malloc_usable_size(first)] ^= 1;
    free(second);
}

MISUSE_TEST(an_underflow_of_a_cached_large_block, 1, "malloc(): corrupted chunk header")
{
    warm_large_cache_for(200 * KIB);
    char *volatile cached = malloc(200 * KIB);
    free(cached);
    cached[-1] ^= 1;
    REQUIRE(malloc(200 * KIB) == NULL);
}

MISUSE_TEST(an_overflow_of_one_byte, ARENA_SIZES, "corrupted chunk header")
{
    fill_crowd();
    crowd[CROWD / 2][malloc_usable_size(crowd[CROWD / 2])] ^= 1;
    free_crowd();
    malloc_trim(0);
}

MISUSE_TEST(a_write_to_the_first_link, ARENA_SIZES, "malloc(): corrupted list link")
{
    memset(freed_block(), 'A', 8);
    fill_crowd();
}

MISUSE_TEST(zeroes_over_the_second_link, ARENA_SIZES, "malloc(): corrupted list link")
{
    memset(freed_block() + 8, 0, 8);
    fill_crowd();
}

MISUSE_TEST(a_write_to_the_footer, ARENA_SIZES, "corrupted chunk footer")
{
    size_t usable = malloc_usable_size(block());
    char *freed = freed_block();
    malloc_trim(0);
    memset(freed + usable - 8, 'A', 8);
    fill_crowd();
}

static void allocate_in_handler(int signal_number)
{
    (void)signal_number;
    REQUIRE(malloc(50 * KIB) != NULL);
    fputs("the handler allocated\n", stderr);
}

MISUSE_TEST(a_crash_handler_may_allocate_under_a_held_lock, 1, "the handler allocated")
{
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = allocate_in_handler}, NULL);
    char *freed = freed_block();
    malloc_trim(0);
    memset(freed, 'A', 8);
    fill_crowd();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_second_free),
        cmocka_unit_test(realloc_of_a_freed_block),
        cmocka_unit_test(a_second_free_after_a_scribble),
        cmocka_unit_test(a_second_free_after_a_merge),
        cmocka_unit_test(a_second_free_after_the_pages_went_back),
        cmocka_unit_test(a_second_free_after_the_heap_shrank),
        cmocka_unit_test(free_of_what_realloc_left_behind),
        cmocka_unit_test(a_second_free_of_a_block_in_another_threads_cache),
        cmocka_unit_test(an_interior_pointer_behind_a_copied_header),
        cmocka_unit_test(a_misaligned_pointer),
        cmocka_unit_test(the_size_of_a_freed_block),
        cmocka_unit_test(a_pointer_from_elsewhere_is_refused_without_being_read),
        cmocka_unit_test(an_underflow_of_one_byte),
        cmocka_unit_test(a_second_free_of_the_largest_pooled_block),
        cmocka_unit_test(an_underflow_of_the_largest_pooled_block),
        cmocka_unit_test(an_overflow_into_a_pooled_block),
        cmocka_unit_test(an_underflow_of_a_cached_large_block),
        cmocka_unit_test(an_overflow_of_one_byte),
        cmocka_unit_test(a_write_to_the_first_link),
        cmocka_unit_test(zeroes_over_the_second_link),
        cmocka_unit_test(a_write_to_the_footer),
        cmocka_unit_test(a_crash_handler_may_allocate_under_a_held_lock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
