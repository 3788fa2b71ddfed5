/* What is said when memory runs out. */
#include "base/options/options.h"
#include "harness/harness.h"

#include <errno.h>
#include <string.h>

static void ask_for_too_much_twice(void)
{
    options.limit = 8 * MIB;
    void *block = malloc(100);
    REQUIRE(realloc(block, 9 * MIB) == NULL && errno == ENOMEM);
    REQUIRE(malloc(10 * MIB) == NULL && errno == ENOMEM);
}

TEST(the_first_block_that_the_limit_refuses_gets_one_line)
{
    const char *output = run_in_child(ask_for_too_much_twice)->output;
    assert_non_null(strstr(
        output,
        "mymalloc: realloc(): MYMALLOC_LIMIT of 8388608 bytes refused a block of 9437184 bytes"));
    assert_string_equal(strchr(output, '\n'), "\n");
}

static void be_refused_by_the_system(void)
{
    REQUIRE(malloc(SIZE_MAX / 4) == NULL);
    options.limit = 1024 * MIB;
    fail_calls_of(CALL_MMAP, true);
    fail_calls_of(CALL_SBRK, true);
    REQUIRE(malloc(10 * MIB) == NULL);
}

TEST(the_limit_is_not_blamed_for_what_the_system_refuses)
{
    const struct outcome *outcome = run_in_child(be_refused_by_the_system);
    assert_string_equal(outcome->output, "");
    assert_int_equal(outcome->signal, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_block_that_the_limit_refuses_gets_one_line),
        cmocka_unit_test(the_limit_is_not_blamed_for_what_the_system_refuses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
