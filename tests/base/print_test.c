#include "base/output/print.h"

#include "support/test.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

static char printed[4096];

static void append(void *context, const char *text, size_t size)
{
    strncat(context, text, size);
}

__attribute__((format(printf, 1, 2))) static void assert_prints_as_printf(const char *format, ...)
{
    char expected[sizeof printed];
    struct printer printer;
    va_list arguments;
    printed[0] = '\0';
    printer_to_sink(&printer, append, printed);
    va_start(arguments, format);
    print_list(&printer, format, arguments);
    vsnprintf(expected, sizeof expected, format, arguments);
    va_end(arguments);
    print_flush(&printer);
    assert_string_equal(printed, expected);
}

TEST(numbers_match_printf)
{
    assert_prints_as_printf("%d %d %ld %u %zu", 0, INT_MIN, LONG_MIN, UINT_MAX, SIZE_MAX);
    assert_prints_as_printf("%x %zX %p", 0xabcU, (size_t)0xABCDEF012345, (void *)printed);
}

TEST(widths_match_printf)
{
    assert_prints_as_printf("[%5d|%-5d|%05d|%02X|%2u]", -12, 12, -12, 7U, 12345U);
    assert_prints_as_printf("[%6s|%-6s|%.*s|%c|%%]", "ab", "cd", 2, "efgh", 'i');
}

TEST(text_longer_than_the_buffer_arrives_whole)
{
    assert_prints_as_printf("%2000s.", "end");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_match_printf),
        cmocka_unit_test(widths_match_printf),
        cmocka_unit_test(text_longer_than_the_buffer_arrives_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
