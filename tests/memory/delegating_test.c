/* What the core does for a background thread. The test plays that thread, and moves the clock. */
#include "core/block/reclaim.h"
#include "memory/blocks.h"
#include "support/clock.h"

#define HEAP (64 * MIB)

static size_t wakes;

static void count_wake(void)
{
    wakes++;
}

/* Does all that is due now, and returns when more will be. */
static unsigned catch_up(void)
{
    unsigned delay = 0;
    while ((delay = reclaim_in_background()) == RECLAIM_BREATHER_MS) {
    }
    return delay;
}

/* Works as the thread would, until it may sleep. Returns how many seconds that took. */
static size_t work_until_rest(void)
{
    size_t seconds = 0;
    for (; catch_up() != 0; seconds++) {
        REQUIRE(seconds < 100);
        clock_seconds++;
    }
    return seconds;
}

static size_t size;

static void leave_a_burst_to_the_thread(void)
{
    reclaim_delegate(count_wake);
    size_t before = resident_bytes();
    /* Otherwise each large block would have a mapping of its own. */
    warm_pool_for(size);
    warm_pool_for(2 * size - 1);
    struct blocks blocks = blocks_fill(HEAP, size);
    size_t calls = calls_made();
    blocks_free(blocks, 0);
    REQUIRE(calls_made() == calls && wakes != 0);
    catch_up();
    REQUIRE(resident_bytes() < before + HEAP / 3);
    REQUIRE(work_until_rest() <= 5 && resident_bytes() < before + 6 * MIB);
}

TEST(free_makes_no_system_call_and_the_memory_still_goes_back)
{
    static const size_t sizes[] = {200, 20 * KIB, 300 * KIB, 5 * MIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        size = sizes[i];
        assert_child_passes(leave_a_burst_to_the_thread);
    }
}

CHILD_TEST(a_block_with_a_mapping_of_its_own_is_still_unmapped_by_its_free)
{
    reclaim_delegate(count_wake);
    size_t before = resident_bytes();
    blocks_free(blocks_fill(HEAP, 5 * MIB), 0);
    REQUIRE(resident_bytes() < before + MIB);
}

CHILD_TEST(a_small_program_gives_the_thread_nothing_to_do)
{
    reclaim_delegate(count_wake);
    free(malloc(1000));
    REQUIRE(reclaim_in_background() == 0);
    wakes = 0;
    blocks_fill(8 * MIB, 1000);
    REQUIRE(wakes != 0 && reclaim_in_background() != 0);
}

CHILD_TEST(a_free_within_the_limit_wakes_a_thread_that_rests)
{
    reclaim_delegate(count_wake);
    struct blocks blocks = blocks_fill(10 * MIB, 20 * KIB);
    REQUIRE(work_until_rest() <= 2);
    wakes = 0;
    size_t before = resident_bytes();
    blocks_free(blocks, 0);
    REQUIRE(wakes != 0 && work_until_rest() != 0 && resident_bytes() < before - 5 * MIB);
}

CHILD_TEST(slow_calls_take_the_work_back)
{
    reclaim_delegate(count_wake);
    reclaim_delegate(NULL);
    size_t before = resident_bytes();
    blocks_free(blocks_fill(HEAP, 20 * KIB), 0);
    REQUIRE(wakes == 0 && resident_bytes() < before + HEAP / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(free_makes_no_system_call_and_the_memory_still_goes_back),
        cmocka_unit_test(a_block_with_a_mapping_of_its_own_is_still_unmapped_by_its_free),
        cmocka_unit_test(a_small_program_gives_the_thread_nothing_to_do),
        cmocka_unit_test(a_free_within_the_limit_wakes_a_thread_that_rests),
        cmocka_unit_test(slow_calls_take_the_work_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
