/* realloc within the arena. A size that has been used only a few times bypasses the caches. */
#include "harness/harness.h"

#include <string.h>

static char *filled(size_t size)
{
    char *block = malloc(size);
    return memset(block, 'x', malloc_usable_size(block));
}

CHILD_TEST(the_room_that_a_block_has_comes_first)
{
    char *block = filled(2100);
    size_t usable = malloc_usable_size(block);
    REQUIRE(usable > 2100 && realloc(block, usable) == block);
    REQUIRE(malloc_usable_size(block) == usable && is_filled_with(block, 'x', usable));
}

CHILD_TEST(shrinking_releases_a_worthwhile_tail_only)
{
    char *block = filled(1000);
    filled(10);
    REQUIRE(realloc(block, 980) == block && malloc_usable_size(block) == 1000);
    REQUIRE(realloc(block, 200) == block && malloc_usable_size(block) == 200);
    REQUIRE(malloc(700) == block + 208 && is_filled_with(block, 'x', 200));
    require_sound_heap();
}

CHILD_TEST(the_free_chunk_after_is_preferred_to_the_one_before)
{
    char *before = filled(2000);
    char *block = filled(200);
    char *after = filled(3000);
    filled(10);
    free(before);
    free(after);
    REQUIRE(realloc(block, 1500) == block && is_filled_with(block, 'x', 200));
    require_sound_heap();
}

CHILD_TEST(a_block_below_the_top_grows_in_place_past_the_break)
{
    filled(100 * KIB);
    char *block = filled(200);
    for (size_t size = 400; size < 128 * KIB; size += size / 3) {
        REQUIRE(realloc(block, size) == block);
    }
    require_sound_heap();
}

CHILD_TEST(a_block_slides_into_the_free_chunk_before_it)
{
    char *before = filled(300);
    char *block = filled(1000);
    char *after = filled(100);
    filled(10);
    free(before);
    free(after);
    REQUIRE(realloc(block, 1400) == before && is_filled_with(before, 'x', 1000));
    require_sound_heap();
}

CHILD_TEST(a_block_between_live_neighbours_moves)
{
    filled(10);
    char *block = filled(200);
    filled(10);
    char *moved = realloc(block, 500);
    REQUIRE(moved != block && is_filled_with(moved, 'x', 200));
    REQUIRE(malloc(200) == block);
}

/* With a neighbour in the way at every step, the bytes that are copied still stay linear. */
CHILD_TEST(growing_in_small_steps_costs_linear_time)
{
    enum { FINAL_SIZE = 8 << 20 };
    char *block = NULL;
    size_t copied = 0;
    for (size_t size = 64; size < FINAL_SIZE; size += 61) {
        char *grown = realloc(block, size);
        if (grown != block) {
            copied += size;
            filled(min_size(size, 100 * KIB));
        }
        block = grown;
    }
    REQUIRE(copied < 10 * FINAL_SIZE);
    REQUIRE(calls_of(CALL_MREMAP) < 60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_room_that_a_block_has_comes_first),
        cmocka_unit_test(shrinking_releases_a_worthwhile_tail_only),
        cmocka_unit_test(the_free_chunk_after_is_preferred_to_the_one_before),
        cmocka_unit_test(a_block_below_the_top_grows_in_place_past_the_break),
        cmocka_unit_test(a_block_slides_into_the_free_chunk_before_it),
        cmocka_unit_test(a_block_between_live_neighbours_moves),
        cmocka_unit_test(growing_in_small_steps_costs_linear_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
