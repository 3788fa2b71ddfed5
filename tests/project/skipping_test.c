/* The status by which ctest tells a program that has skipped from one that has passed or failed. */
#include "support/process.h"
#include "support/test.h"

#include <stdlib.h>

TEST(passes)
{
    assert_null(*state);
}

TEST(fails)
{
    fail();
}

TEST(skips)
{
    skip();
}

CHILD_TEST(skips_in_a_child)
{
    skip();
}

/* Runs the group that has this first letter. */
static int play(char letter)
{
    const struct CMUnitTest passing[] = {cmocka_unit_test(passes)};
    const struct CMUnitTest skipping[] = {cmocka_unit_test(skips), cmocka_unit_test(passes)};
    const struct CMUnitTest forking[] = {cmocka_unit_test(skips_in_a_child)};
    const struct CMUnitTest failing[] = {cmocka_unit_test(fails), cmocka_unit_test(skips)};
    switch (letter) {
    case 'p':
        return cmocka_run_group_tests(passing, NULL, NULL);
    case 's':
        return cmocka_run_group_tests(skipping, NULL, NULL);
    case 'c':
        return cmocka_run_group_tests(forking, NULL, NULL);
    case 'f':
        return cmocka_run_group_tests(failing, NULL, NULL);
    default:
        skip();
    }
}

static const char *scenario;

static void start(void)
{
    exec_self(scenario, NULL);
}

static int status_of(const char *name)
{
    scenario = name;
    const struct outcome *outcome = run_in_child(start);
    assert_int_equal(outcome->signal, 0);
    return outcome->exit_status;
}

TEST(a_skip_shows_wherever_it_is_made)
{
    assert_int_equal(status_of("pass"), EXIT_SUCCESS);
    assert_int_equal(status_of("skip"), SKIPPED_STATUS);
    assert_int_equal(status_of("child"), SKIPPED_STATUS);
    assert_int_equal(status_of("main"), SKIPPED_STATUS);
}

TEST(a_skip_hides_no_failure)
{
    assert_int_equal(status_of("fail"), EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    if (argc == 2) {
        return play(argv[1][0]);
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_skip_shows_wherever_it_is_made),
        cmocka_unit_test(a_skip_hides_no_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
