/* The guard's picks are random by design. Each bound is over ten standard deviations away. */
#include "base/options/options.h"
#include "support/test.h"
#include "tools/profile/sampler.h"

#include <stdio.h>
#include <string.h>

static struct picks allocate(size_t size)
{
    return sampler_passes_over(size) ? (struct picks){0} : sampler_pick(size);
}

static size_t guarded_among(size_t count, size_t size)
{
    size_t picked = 0;
    while (count-- > 0) {
        picked += allocate(size).for_guard;
    }
    return picked;
}

CHILD_TEST(one_block_is_guarded_in_that_many_bytes)
{
    options.guard = 4 * KIB;
    size_t picked = guarded_among(2000 * 64, 64);
    REQUIRE(picked > 1500 && picked < 2500);
}

CHILD_TEST(a_vast_block_counts_for_no_more_than_256_kib)
{
    options.guard = 16 * MIB;
    size_t picked = guarded_among(2000 * 64, 4 * MIB);
    REQUIRE(picked > 1500 && picked < 2500);
}

CHILD_TEST(all_means_every_block_even_an_empty_one)
{
    options.guard = GUARD_ALL;
    options.profile = "on";
    REQUIRE(guarded_among(100, 0) == 100 && guarded_among(100, 1000) == 100);
}

static void print_guarded(void)
{
    options.guard = 128;
    for (size_t i = 0; i < 256; i++) {
        putchar(allocate(64).for_guard ? 'x' : '.');
    }
}

static void print_guarded_after_fork(void)
{
    sampler_forget_parent();
    print_guarded();
}

static bool prints_the_same(void (*first)(void), void (*second)(void))
{
    static struct outcome earlier;
    earlier = *run_in_child(first);
    assert_non_null(strchr(earlier.output, 'x'));
    return strcmp(earlier.output, run_in_child(second)->output) == 0;
}

static void print_profiled(void)
{
    options.profile = "on";
    for (size_t i = 0; i < 8000; i++) {
        putchar(allocate(1000 + i % 100 * i).for_profile ? 'x' : '.');
    }
}

static void print_profiled_while_guarding(void)
{
    options.guard = 100 * KIB;
    print_profiled();
}

TEST(guarding_leaves_the_profile_as_it_is)
{
    assert_true(prints_the_same(print_profiled, print_profiled_while_guarding));
}

TEST(each_run_and_each_forked_child_guards_other_blocks)
{
    assert_false(prints_the_same(print_guarded, print_guarded));
    options.guard = 128;
    allocate(1);
    assert_false(prints_the_same(print_guarded_after_fork, print_guarded_after_fork));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_block_is_guarded_in_that_many_bytes),
        cmocka_unit_test(a_vast_block_counts_for_no_more_than_256_kib),
        cmocka_unit_test(all_means_every_block_even_an_empty_one),
        cmocka_unit_test(guarding_leaves_the_profile_as_it_is),
        cmocka_unit_test(each_run_and_each_forked_child_guards_other_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
