#include "core/large/mapping.h"

#include "core/heap/segment.h"
#include "core/pages/footprint.h"
#include "harness/harness.h"

#include <string.h>

CHILD_TEST(the_line_is_at_128_kib)
{
    REQUIRE(segments_hold(malloc(128 * KIB - 1)));
    REQUIRE(calls_of(CALL_MMAP) == 0);
    REQUIRE(!segments_hold(malloc(128 * KIB)));
    REQUIRE(calls_of(CALL_MMAP) == 1);
}

CHILD_TEST(a_mapping_is_unmapped_by_its_free)
{
    free(malloc(MIB));
    REQUIRE(calls_of(CALL_MUNMAP) == 1 && footprint_now() == 0);
}

CHILD_TEST(a_mapping_grows_by_mremap_and_gives_up_its_tail)
{
    char *block = memset(malloc(200 * KIB), 'x', 200 * KIB);
    block = realloc(block, MIB);
    REQUIRE(calls_of(CALL_MREMAP) == 1 && is_filled_with(block, 'x', 200 * KIB));
    block = realloc(block, 150 * KIB);
    REQUIRE(calls_of(CALL_MUNMAP) == 1 && is_filled_with(block, 'x', 150 * KIB));
    REQUIRE(calls_of(CALL_MMAP) == 1 && footprint_now() < 256 * KIB);
}

CHILD_TEST(realloc_crosses_the_line_both_ways)
{
    char *block = memset(malloc(1000), 'x', 1000);
    block = realloc(block, MIB);
    REQUIRE(!segments_hold(block) && is_filled_with(block, 'x', 1000));
    block = realloc(block, 500);
    REQUIRE(segments_hold(block) && is_filled_with(block, 'x', 500));
    REQUIRE(mallinfo2().hblks == 0);
}

CHILD_TEST(a_block_moves_when_mremap_fails)
{
    char *block = memset(malloc(200 * KIB), 'x', 200 * KIB);
    fail_calls_of(CALL_MREMAP, true);
    block = realloc(block, MIB);
    REQUIRE(block != NULL && is_filled_with(block, 'x', 200 * KIB));
    REQUIRE(realloc(block, 150 * KIB) == block && mallinfo2().hblks == 1);
}

CHILD_TEST(pages_that_cannot_be_unmapped_go_back_later)
{
    char *block = memset(malloc(MIB), 'x', MIB);
    fail_calls_of(CALL_MUNMAP, true);
    free(block);
    REQUIRE(mallinfo2().hblks == 0 && footprint_now() >= MIB);
    fail_calls_of(CALL_MUNMAP, false);
    REQUIRE(malloc_trim(0) == 1 && footprint_now() == 0);
}

CHILD_TEST(an_arena_serves_a_large_block_when_mmap_fails)
{
    fail_calls_of(CALL_MMAP, true);
    char *block = memset(aligned_alloc(MIB, 3 * MIB), 'x', 3 * MIB);
    REQUIRE(segments_hold(block) && (uintptr_t)block % MIB == 0);
    block = realloc(block, 5 * MIB);
    REQUIRE(is_filled_with(block, 'x', 3 * MIB));
    require_sound_heap();
    free(block);
    REQUIRE(mallinfo2().uordblks == 0);
}

CHILD_TEST(a_block_that_grows_in_small_steps_is_seldom_remapped)
{
    char *block = malloc(200 * KIB);
    for (size_t size = 200 * KIB; size < 3 * MIB; size += 4 * KIB) {
        block = realloc(block, size);
        block[size - 1] = 'x';
    }
    REQUIRE(calls_of(CALL_MREMAP) < 40 && mallinfo2().hblks == 1);
}

CHILD_TEST(the_registry_keeps_its_chains_short)
{
    for (size_t i = 0; i < 5000; i++) {
        REQUIRE(malloc(128 * KIB) != NULL);
    }
    registry_lock();
    for (struct mapping *at = registry_next(NULL); at != NULL; at = registry_next(at)) {
        size_t length = 0;
        for (const struct mapping *link = at; link != NULL; link = link->next) {
            REQUIRE(++length <= 12);
        }
    }
    registry_unlock();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_line_is_at_128_kib),
        cmocka_unit_test(a_mapping_is_unmapped_by_its_free),
        cmocka_unit_test(a_mapping_grows_by_mremap_and_gives_up_its_tail),
        cmocka_unit_test(realloc_crosses_the_line_both_ways),
        cmocka_unit_test(a_block_moves_when_mremap_fails),
        cmocka_unit_test(pages_that_cannot_be_unmapped_go_back_later),
        cmocka_unit_test(an_arena_serves_a_large_block_when_mmap_fails),
        cmocka_unit_test(a_block_that_grows_in_small_steps_is_seldom_remapped),
        cmocka_unit_test(the_registry_keeps_its_chains_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
