#include "support/test.h"
#include "tools/profile/tallies.h"

enum { STACKS = 5 };

static struct stack *stack_number(size_t number)
{
    static uint64_t room[STACKS][sizeof(struct stack) / sizeof(uint64_t)];
    return (struct stack *)room[number];
}

static size_t live_blocks(size_t stack, bool at_peak)
{
    struct array array = tallies_copy(at_peak);
    const struct tally_copy *copies = array.items;
    size_t blocks = 0;
    for (size_t i = 0; i < array.count; i++) {
        blocks += copies[i].stack == stack_number(stack) ? copies[i].live.blocks : 0;
    }
    array_release(&array);
    return blocks;
}

CHILD_TEST(the_peak_is_what_a_copy_at_each_new_height_would_give)
{
    struct {
        size_t of_stack[STACKS];
        size_t total;
    } now = {0}, peak = {0};
    uint64_t seed = 14;
    for (size_t step = 0; step < 300; step++) {
        size_t stack = random_below(&seed, STACKS);
        if (now.of_stack[stack] != 0 && random_below(&seed, 2) == 0) {
            tallies_remove(stack_number(stack), 1000);
            now.of_stack[stack]--;
            now.total--;
        } else {
            tallies_add(stack_number(stack), 1000);
            now.of_stack[stack]++;
            now.total++;
        }
        peak = now.total > peak.total ? now : peak;
        stack = random_below(&seed, STACKS);
        REQUIRE(live_blocks(stack, false) == now.of_stack[stack]);
        REQUIRE(live_blocks(stack, true) == peak.of_stack[stack]);
    }
}

CHILD_TEST(a_small_sample_weighs_as_much_as_the_blocks_that_it_stands_for)
{
    tallies_add(stack_number(0), 10 * SAMPLE_PERIOD);
    tallies_remove(stack_number(0), 10 * SAMPLE_PERIOD);
    for (size_t i = 0; i < 9; i++) {
        tallies_add(stack_number(1), 16);
    }
    REQUIRE(live_blocks(0, true) == 1 && live_blocks(1, true) == 0);
    tallies_add(stack_number(1), 16);
    tallies_add(stack_number(1), 16);
    REQUIRE(live_blocks(0, true) == 0 && live_blocks(1, true) == 11);
}

CHILD_TEST(a_forgotten_peak_starts_again_from_what_is_live)
{
    tallies_add(stack_number(0), 100 * MIB);
    tallies_remove(stack_number(0), 100 * MIB);
    tallies_add(stack_number(1), MIB);
    tallies_forget_peak();
    REQUIRE(live_blocks(0, true) == 0 && live_blocks(1, true) == 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_peak_is_what_a_copy_at_each_new_height_would_give),
        cmocka_unit_test(a_small_sample_weighs_as_much_as_the_blocks_that_it_stands_for),
        cmocka_unit_test(a_forgotten_peak_starts_again_from_what_is_live),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
