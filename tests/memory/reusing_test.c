/* Memory that is wanted again and again stays, and goes once it no longer is. Counted, not timed.
 */
#include "memory/blocks.h"
#include "support/clock.h"

#include <string.h>

#define ROUND (24 * MIB)

enum { LEARNING_ROUNDS = 6, COUNTED_ROUNDS = 10 };

static size_t size;

static void play_rounds(size_t count)
{
    for (size_t round = 0; round < count; round++) {
        blocks_free(blocks_fill(ROUND, size), 0);
    }
}

static void *learn_then_count(void *unused)
{
    play_rounds(LEARNING_ROUNDS);
    size_t calls = calls_made();
    size_t faults = page_faults();
    for (size_t round = 0; round < COUNTED_ROUNDS; round++) {
        clock_seconds += round % 2 == 0;
        play_rounds(1);
    }
    /* Without reuse, each round would take 6000 faults, or a few dozen calls for huge pages. Large
       blocks do not always fall into the same pieces again. */
    REQUIRE(calls_made() - calls <= COUNTED_ROUNDS * (size < MIB ? 1 : 6));
    REQUIRE(page_faults() - faults <= COUNTED_ROUNDS * 60);
    return unused;
}

static void count_in_main_thread(void)
{
    learn_then_count(NULL);
}

static void count_in_side_thread(void)
{
    free(malloc(1));
    run_in_thread(learn_then_count, NULL);
}

static void idle_after_learning(void)
{
    size_t before = resident_bytes();
    play_rounds(LEARNING_ROUNDS);
    REQUIRE(resident_bytes() > before + ROUND / 2);
    clock_seconds += 10;
    free(malloc(77 * KIB));
    REQUIRE(resident_bytes() < before + 4 * MIB);
}

static void assert_passes_at_every_size(void (*body)(void))
{
    static const size_t sizes[] = {100, 3000, 40 * KIB, 200 * KIB, 3 * MIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        size = sizes[i];
        assert_child_passes(body);
    }
}

TEST(rounds_stop_paying_for_faults)
{
    assert_passes_at_every_size(count_in_main_thread);
}

TEST(rounds_in_a_side_arena_stop_paying_for_faults)
{
    assert_passes_at_every_size(count_in_side_thread);
}

TEST(the_first_slow_call_after_a_pause_gives_the_memory_back)
{
    assert_passes_at_every_size(idle_after_learning);
}

CHILD_TEST(a_buffer_that_is_cut_down_to_what_was_written_is_reused_whole)
{
    size_t calls = 0;
    for (size_t round = 0; round < 100; round++) {
        calls = round == 20 ? calls_made() : calls;
        size_t written = 300 * KIB + round % 7 * 50 * KIB;
        char *buffer = realloc(memset(malloc(MIB), 'x', written), written);
        REQUIRE(is_filled_with(buffer, 'x', written));
        free(buffer);
    }
    REQUIRE(calls_made() < calls + 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rounds_stop_paying_for_faults),
        cmocka_unit_test(rounds_in_a_side_arena_stop_paying_for_faults),
        cmocka_unit_test(the_first_slow_call_after_a_pause_gives_the_memory_back),
        cmocka_unit_test(a_buffer_that_is_cut_down_to_what_was_written_is_reused_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
