#include "support/test.h"
#include "tools/leaks/pattern.h"

TEST(a_pattern_is_found_anywhere_in_the_text)
{
    assert_true(pattern_matches("foo", "/lib/libfoo.so"));
    assert_false(pattern_matches("Foo", "/lib/libfoo.so"));
    assert_false(pattern_matches("foo", "fo"));
}

TEST(a_star_stands_for_any_characters)
{
    assert_true(pattern_matches("*", "x"));
    assert_true(pattern_matches("a*b**c", "xabbc"));
    assert_false(pattern_matches("ab*bc", "abc"));
    assert_false(pattern_matches("b*a", "ab"));
}

TEST(anchors_tie_it_to_the_ends)
{
    assert_true(pattern_matches("^make$", "make"));
    assert_false(pattern_matches("^make$", "make_make"));
    assert_false(pattern_matches("^make", "remake"));
    assert_true(pattern_matches("make$", "make_remake"));
    assert_false(pattern_matches("make$", "maker"));
    assert_true(pattern_matches("^*ke*$", "maker"));
    assert_false(pattern_matches("^ab*ba$", "aba"));
    assert_true(pattern_matches("a$LT$b", "a$LT$b"));
}

TEST(only_a_blank_between_two_words_counts)
{
    char text[] = " f(unsigned \t int, char const *, a<b<c> >) const ";
    pattern_tighten(text);
    assert_string_equal(text, "f(unsigned int,char const*,a<b<c>>)const");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pattern_is_found_anywhere_in_the_text),
        cmocka_unit_test(a_star_stands_for_any_characters),
        cmocka_unit_test(anchors_tie_it_to_the_ends),
        cmocka_unit_test(only_a_blank_between_two_words_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
