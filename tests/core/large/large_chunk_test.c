/* Large blocks that the program has come back for, and which so lie in a pool. */
#include "core/heap/segment.h"
#include "harness/harness.h"

#include <string.h>

static char *pooled(size_t size)
{
    char *block = malloc(size);
    REQUIRE(block != NULL && segments_hold(block));
    return block;
}

CHILD_TEST(a_size_that_the_program_comes_back_for_is_reused_without_system_calls)
{
    for (size_t round = 0; round < 4; round++) {
        free(malloc(MIB + round * 200 * KIB));
    }
    size_t calls = calls_made();
    for (size_t round = 0; round < 100; round++) {
        free(memset(malloc(MIB + round % 4 * 200 * KIB), 'x', 4 * KIB));
    }
    REQUIRE(calls_made() == calls);
    require_sound_heap();
}

CHILD_TEST(a_block_of_quite_another_size_still_has_a_mapping_of_its_own)
{
    warm_pool_for(200 * KIB);
    pooled(200 * KIB);
    char *lone = malloc(3 * MIB);
    size_t taken = address_space_taken();
    free(lone);
    REQUIRE(address_space_taken() <= taken - 3 * MIB);
}

CHILD_TEST(free_neighbours_merge_to_serve_a_larger_block)
{
    warm_pool_for(300 * KIB);
    warm_pool_for(850 * KIB);
    char *blocks[5];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = pooled(300 * KIB + i * KIB);
    }
    free(blocks[1]);
    free(blocks[3]);
    free(blocks[2]);
    REQUIRE(pooled(850 * KIB) == blocks[1]);
    require_sound_heap();
}

CHILD_TEST(aligned_buffers_are_reused_like_any_other)
{
    for (size_t alignment = 64; alignment <= 2 * MIB; alignment *= 8) {
        size_t calls = 0;
        for (size_t round = 0; round < 20; round++) {
            calls = round == 4 ? calls_made() : calls;
            void *block = aligned_alloc(alignment, MIB);
            REQUIRE(block != NULL && (uintptr_t)block % alignment == 0);
            free(block);
        }
        REQUIRE(calls_made() == calls);
    }
    require_sound_heap();
}

static void require_staggered_starts(void)
{
    uint64_t lines = 0;
    for (size_t i = 0; i < 16; i++) {
        uintptr_t block = (uintptr_t)malloc(256 * KIB);
        REQUIRE(block % CACHE_LINE == 0);
        lines |= (uint64_t)1 << block % (4 * KIB) / CACHE_LINE;
    }
    REQUIRE(__builtin_popcountl(lines) >= 12);
}

CHILD_TEST(blocks_of_one_size_start_at_different_cache_lines)
{
    require_staggered_starts();
    warm_pool_for(256 * KIB);
    require_staggered_starts();
}

CHILD_TEST(calloc_clears_used_pages_however_they_were_written)
{
    static const size_t strides[] = {61, 4099, 100 * KIB, 700 * KIB, 2 * MIB - 1};
    warm_pool_for(2 * MIB);
    for (size_t i = 0; i < COUNT_OF(strides); i++) {
        char *block = pooled(2 * MIB);
        size_t usable = malloc_usable_size(block);
        for (size_t at = 0; at < usable; at += strides[i]) {
            block[at] = 'x';
        }
        block[usable - 1] = 'x';
        free(block);
        fail_calls_of(CALL_MADVISE, i % 2 != 0);
        REQUIRE(calloc(1, 2 * MIB) == block && is_filled_with(block, 0, usable));
        fail_calls_of(CALL_MADVISE, false);
        free(block);
    }
}

CHILD_TEST(calloc_clears_a_block_that_is_part_used_and_part_fresh)
{
    warm_pool_for(MIB);
    free(memset(pooled(MIB), 'x', MIB));
    REQUIRE(is_filled_with(calloc(1, MIB + 900 * KIB), 0, MIB + 900 * KIB));
}

CHILD_TEST(a_block_grows_into_free_space_and_gives_up_its_tail)
{
    warm_pool_for(MIB);
    char *block = memset(pooled(MIB), 'x', MIB);
    REQUIRE(realloc(block, 3 * MIB) == block && mallinfo2().hblkhd >= 3 * MIB);
    REQUIRE(realloc(block, 200 * KIB) == block && mallinfo2().hblkhd < 300 * KIB);
    REQUIRE(is_filled_with(block, 'x', 200 * KIB) && pooled(MIB) < block + MIB);
    require_sound_heap();
}

CHILD_TEST(a_pooled_block_counts_as_a_mapping)
{
    warm_pool_for(MIB);
    char *block = pooled(MIB);
    struct mallinfo2 info = mallinfo2();
    REQUIRE(info.hblks == 1 && info.hblkhd >= MIB && info.hblkhd <= MIB + page_size);
    REQUIRE(info.uordblks == 0);
    free(block);
    REQUIRE(mallinfo2().hblks == 0 && mallinfo2().hblkhd == 0);
}

CHILD_TEST(a_trim_unmaps_an_empty_pool)
{
    warm_pool_for(MIB);
    free(pooled(MIB));
    REQUIRE(malloc_trim(0) == 1 && address_space_taken() < MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_size_that_the_program_comes_back_for_is_reused_without_system_calls),
        cmocka_unit_test(a_block_of_quite_another_size_still_has_a_mapping_of_its_own),
        cmocka_unit_test(free_neighbours_merge_to_serve_a_larger_block),
        cmocka_unit_test(aligned_buffers_are_reused_like_any_other),
        cmocka_unit_test(blocks_of_one_size_start_at_different_cache_lines),
        cmocka_unit_test(calloc_clears_used_pages_however_they_were_written),
        cmocka_unit_test(calloc_clears_a_block_that_is_part_used_and_part_fresh),
        cmocka_unit_test(a_block_grows_into_free_space_and_gives_up_its_tail),
        cmocka_unit_test(a_pooled_block_counts_as_a_mapping),
        cmocka_unit_test(a_trim_unmaps_an_empty_pool),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
