#include "harness/harness.h"

#include <mymalloc.h>
#include <string.h>

#define SIZE (256 * KIB)

static struct mymalloc_stats stats(void)
{
    struct mymalloc_stats now;
    mymalloc_get_stats(&now, sizeof now);
    return now;
}

CHILD_TEST(a_cached_buffer_counts_as_freed_and_as_a_mapping_once_it_is_taken_again)
{
    warm_large_cache_for(SIZE);
    REQUIRE(stats().cached_bytes >= SIZE && stats().live_blocks == 0);
    REQUIRE(mallinfo2().hblks == 0 && mallinfo2().hblkhd == 0);
    char *block = malloc(SIZE + 5);
    REQUIRE(stats().cached_bytes == 0 && stats().live_bytes == SIZE + 5);
    REQUIRE(mallinfo2().hblks == 1 && mymalloc_classify(block) == MYMALLOC_ADDRESS_BLOCK);
    free(block);
    REQUIRE(mymalloc_classify(block) == MYMALLOC_ADDRESS_UNALLOCATED);
    require_sound_heap();
}

CHILD_TEST(calloc_clears_a_cached_buffer)
{
    warm_large_cache_for(SIZE);
    char *block = memset(malloc(SIZE), 'x', SIZE);
    free(block);
    REQUIRE(calloc(1, SIZE) == block && is_filled_with(block, 0, SIZE));
}

CHILD_TEST(a_cached_buffer_does_not_serve_an_alignment_that_it_lacks)
{
    warm_large_cache_for(SIZE);
    for (size_t alignment = 128; alignment <= MIB; alignment *= 2) {
        REQUIRE((uintptr_t)aligned_alloc(alignment, SIZE) % alignment == 0);
    }
}

CHILD_TEST(blocks_of_ever_new_sizes_are_not_cached)
{
    warm_large_cache_for(SIZE);
    for (size_t i = 1; i <= 100; i++) {
        free(malloc(SIZE + i * KIB));
    }
    REQUIRE(stats().cached_bytes == 0);
}

CHILD_TEST(a_thread_that_seldom_reuses_a_buffer_does_not_keep_it)
{
    for (size_t round = 0; round < 10; round++) {
        free(malloc(MIB));
    }
    REQUIRE(stats().cached_bytes == 0);
}

CHILD_TEST(however_busy_a_thread_is_it_does_not_keep_a_very_large_buffer)
{
    for (size_t round = 0; round < 20000; round++) {
        free(malloc(15 * MIB));
    }
    REQUIRE(stats().cached_bytes == 0);
}

CHILD_TEST(a_trim_empties_the_cache)
{
    warm_large_cache_for(SIZE);
    malloc_trim(0);
    REQUIRE(stats().cached_bytes == 0 && address_space_taken() < MIB);
}

static void *warm(void *unused)
{
    warm_large_cache_for(SIZE);
    return unused;
}

CHILD_TEST(an_exiting_thread_hands_its_buffers_back)
{
    run_in_thread(warm, NULL);
    REQUIRE(stats().cached_bytes == 0 && mallinfo2().hblks == 0);
    require_sound_heap();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cached_buffer_counts_as_freed_and_as_a_mapping_once_it_is_taken_again),
        cmocka_unit_test(calloc_clears_a_cached_buffer),
        cmocka_unit_test(a_cached_buffer_does_not_serve_an_alignment_that_it_lacks),
        cmocka_unit_test(blocks_of_ever_new_sizes_are_not_cached),
        cmocka_unit_test(a_thread_that_seldom_reuses_a_buffer_does_not_keep_it),
        cmocka_unit_test(however_busy_a_thread_is_it_does_not_keep_a_very_large_buffer),
        cmocka_unit_test(a_trim_empties_the_cache),
        cmocka_unit_test(an_exiting_thread_hands_its_buffers_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
