#include "base/options/parse.h"
#include "support/test.h"

#include <signal.h>

#define REFUSED (SIZE_MAX - 7)

static size_t read_with(bool (*parse)(const char *, size_t *), const char *text)
{
    size_t value = REFUSED;
    bool understood = parse(text, &value);
    assert_int_equal(understood, value != REFUSED);
    return value;
}

TEST(sizes_are_read_as_people_write_them)
{
    assert_int_equal(read_with(parse_size, "4096"), 4096);
    assert_int_equal(read_with(parse_size, "100 b"), 100);
    assert_int_equal(read_with(parse_size, "1GB"), 1024 * MIB);
    assert_int_equal(read_with(parse_size, "1.5G"), 1536 * MIB);
    assert_int_equal(read_with(parse_size, "512Mi"), 512 * MIB);
    assert_int_equal(read_with(parse_size, "512 MiB"), 512 * MIB);
    assert_int_equal(read_with(parse_size, ".25kb"), 256);
    assert_int_equal(read_with(parse_size, "2t"), 2 * MIB * MIB);
    assert_int_equal(read_with(parse_size, "0.99999999999999999999999999K"), 1023);
}

TEST(what_is_no_size_is_refused)
{
    static const char *const texts[] = {"",
                                        ".",
                                        "G",
                                        "-1",
                                        "1.5",
                                        "1.2.3M",
                                        "1,5G",
                                        "1e3",
                                        "1iB",
                                        "1GiBs",
                                        "0x10",
                                        "9000000000G",
                                        "99999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        assert_int_equal(read_with(parse_size, texts[i]), REFUSED);
    }
}

TEST(a_time_has_a_unit_or_counts_seconds)
{
    assert_int_equal(read_with(parse_duration, "250ms"), 250);
    assert_int_equal(read_with(parse_duration, "30"), 30000);
    assert_int_equal(read_with(parse_duration, "0.2s"), 200);
    assert_int_equal(read_with(parse_duration, "1.5 min"), 90000);
    assert_int_equal(read_with(parse_duration, "2H"), 7200000);
    assert_int_equal(read_with(parse_duration, "0.5ms"), REFUSED);
    assert_int_equal(read_with(parse_duration, "1h30m"), REFUSED);
}

TEST(a_signal_has_a_name_or_a_number)
{
    assert_int_equal(read_with(parse_signal, "USR2"), SIGUSR2);
    assert_int_equal(read_with(parse_signal, "sigusr1"), SIGUSR1);
    assert_int_equal(read_with(parse_signal, "12"), 12);
    assert_int_equal(read_with(parse_signal, "RTMIN"), SIGRTMIN);
    assert_int_equal(read_with(parse_signal, "SIGRTMIN+3"), SIGRTMIN + 3);
    assert_int_equal(read_with(parse_signal, "rtmax-1"), SIGRTMAX - 1);
}

TEST(what_is_no_signal_for_programs_is_refused)
{
    static const char *const texts[] = {"SIG", "USR3", "0",        "32",
                                        "33",  "65",   "RTMIN+40", "RTMIN-1"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        assert_int_equal(read_with(parse_signal, texts[i]), REFUSED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_read_as_people_write_them),
        cmocka_unit_test(what_is_no_size_is_refused),
        cmocka_unit_test(a_time_has_a_unit_or_counts_seconds),
        cmocka_unit_test(a_signal_has_a_name_or_a_number),
        cmocka_unit_test(what_is_no_signal_for_programs_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
