/* No one call does much of the work of returning memory. Counted, not timed. */
#include "memory/blocks.h"
#include "support/clock.h"

#include <pthread.h>

#define HEAP (256 * MIB)

static size_t size;
static bool shuffled;
static size_t survivor_step;

/* Frees blocks as the variables above say, and returns the most system calls that one free made. */
static size_t most_calls_in_a_free(void)
{
    struct blocks blocks = blocks_fill(HEAP, size);
    if (shuffled) {
        blocks_shuffle(blocks);
    }
    size_t most = 0;
    for (size_t i = 0; i < blocks.count; i++) {
        size_t calls = calls_made();
        clock_seconds += i % (blocks.count / 8) == 0;
        if (survivor_step == 0 || i % survivor_step != 0) {
            free(blocks.all[i]);
        }
        most = max_size(most, calls_made() - calls);
    }
    return most;
}

static void free_in_short_steps(void)
{
    size_t before = resident_bytes();
    REQUIRE(most_calls_in_a_free() <= 100);
    REQUIRE(resident_bytes() < before + HEAP / 3);
}

TEST(a_burst_goes_back_in_short_steps)
{
    static const size_t sizes[] = {500, 20 * KIB};
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        size = sizes[i / 2];
        shuffled = i % 2 != 0;
        survivor_step = shuffled ? 0 : 300;
        assert_child_passes(free_in_short_steps);
    }
}

CHILD_TEST(a_shuffled_burst_of_small_blocks_goes_back_in_few_system_calls)
{
    struct blocks blocks = blocks_fill(HEAP, 200);
    blocks_shuffle(blocks);
    size_t calls = calls_made();
    blocks_free(blocks, 0);
    /* Near its end, parts of frames go too. */
    REQUIRE(calls_made() - calls <= HEAP / (64 * KIB));
}

CHILD_TEST(after_a_pause_one_call_returns_only_a_part_of_a_large_heap)
{
    struct blocks blocks = blocks_fill(HEAP, 20 * KIB);
    blocks_shuffle(blocks);
    blocks_free(blocks, 20);
    clock_seconds += 10;
    size_t before = resident_bytes();
    free(malloc(77 * KIB));
    REQUIRE(resident_bytes() + 64 * MIB > before);
    for (size_t i = 0; i < 200; i++) {
        free(malloc(200 * KIB));
    }
    REQUIRE(resident_bytes() < HEAP / 8);
}

CHILD_TEST(a_trim_with_nothing_new_makes_no_system_call)
{
    blocks_free(blocks_fill(HEAP / 4, 500), 100);
    REQUIRE(malloc_trim(0) == 1);
    size_t calls = calls_made();
    REQUIRE(malloc_trim(0) == 0 && calls_made() == calls);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_burst_goes_back_in_short_steps),
        cmocka_unit_test(a_shuffled_burst_of_small_blocks_goes_back_in_few_system_calls),
        cmocka_unit_test(after_a_pause_one_call_returns_only_a_part_of_a_large_heap),
        cmocka_unit_test(a_trim_with_nothing_new_makes_no_system_call),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
