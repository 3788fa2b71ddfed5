#include "base/options/option_table.h"
#include "support/test.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

/* The test links no constructor, so the real options still have their defaults. */
static struct options parsed(const char *entry)
{
    struct options result = options;
    options_read(&result, (char *const[]){"PATH=/bin", (char *)entry, NULL});
    return result;
}

static const char *entry_for(const char *name, const char *value)
{
    static char entry[100];
    snprintf(entry, sizeof entry, "MYMALLOC_%s=%s", name, value);
    return entry;
}

static struct options with(const char *name, const char *value)
{
    return parsed(entry_for(name, value));
}

static const char *entry_to_read;

static void read_and_change_nothing(void)
{
    static struct options result;
    static const unsigned char zeros[sizeof result];
    options_read(&result, (char *const[]){(char *)entry_to_read, NULL});
    REQUIRE(memcmp((const unsigned char *)&result, zeros, sizeof zeros) == 0);
}

/* The entry changes nothing, and gets exactly one line, with these words in it. */
static void assert_refused(const char *entry, const char *words)
{
    entry_to_read = entry;
    const struct outcome *outcome = run_in_child(read_and_change_nothing);
    assert_int_equal(outcome->exit_status + outcome->signal, 0);
    assert_non_null(strstr(outcome->output, words));
    assert_ptr_equal(strchr(outcome->output, '\n'), strchr(outcome->output, '\0') - 1);
}

TEST(every_mode_is_off_by_default)
{
    struct options result = parsed("MYMALLOCISH=1");
    assert_int_equal(result.stats + result.debug + result.leaks + result.validate_every, 0);
    assert_int_equal(result.background + result.dump_signal + result.dump_every_ms, 0);
    assert_true(result.profile == NULL && result.trace == NULL && result.log == NULL);
    assert_int_equal(result.stack_depth, 12);
    assert_int_equal(result.limit, SIZE_MAX);
    assert_int_equal(result.huge_pages, HUGE_PAGES_AUTO);
    assert_int_equal(LOAD(result.retain), RETAIN_AUTO);
}

TEST(sizes_take_a_unit_in_either_case)
{
    assert_int_equal(parsed("MYMALLOC_LIMIT=0").limit, 0);
    assert_int_equal(parsed("MYMALLOC_LIMIT=12345").limit, 12345);
    assert_int_equal(parsed("MYMALLOC_LIMIT=3k").limit, 3 * KIB);
    assert_int_equal(parsed("MYMALLOC_LIMIT=3M").limit, 3 * MIB);
    assert_int_equal(parsed("MYMALLOC_LIMIT=5g").limit, 5 * KIB * MIB);
    struct options result = parsed("MYMALLOC_RETAIN=64K");
    assert_int_equal(LOAD(result.retain), 64 * KIB);
    options_read(&result, (char *const[]){"MYMALLOC_RETAIN=auto", NULL});
    assert_int_equal(LOAD(result.retain), RETAIN_AUTO);
}

TEST(each_word_selects_its_setting)
{
    assert_int_equal(parsed("MYMALLOC_HUGE_PAGES=never").huge_pages, HUGE_PAGES_NEVER);
    assert_int_equal(parsed("MYMALLOC_HUGE_PAGES=always").huge_pages, HUGE_PAGES_ALWAYS);
    assert_int_equal(parsed("MYMALLOC_STATS=off").stats, STATS_OFF);
    assert_int_equal(parsed("MYMALLOC_STATS=text").stats, STATS_TEXT);
    assert_int_equal(parsed("MYMALLOC_STATS=json").stats, STATS_JSON);
    assert_int_equal(parsed("MYMALLOC_DEBUG=0").debug, 0);
    assert_int_equal(parsed("MYMALLOC_DEBUG=1").debug, 1);
    assert_int_equal(parsed("MYMALLOC_LEAKS=off").leaks, LEAKS_OFF);
    assert_int_equal(parsed("MYMALLOC_LEAKS=report").leaks, LEAKS_REPORT);
    assert_int_equal(parsed("MYMALLOC_LEAKS=fail").leaks, LEAKS_FAIL);
}

TEST(counts_and_file_names_are_taken_as_given)
{
    assert_int_equal(parsed("MYMALLOC_VALIDATE_EVERY=1000").validate_every, 1000);
    assert_int_equal(parsed("MYMALLOC_STACK_DEPTH=1").stack_depth, 1);
    assert_int_equal(parsed("MYMALLOC_STACK_DEPTH=128").stack_depth, MAX_STACK_DEPTH);
    assert_string_equal(parsed("MYMALLOC_PROFILE=heap.%p").profile, "heap.%p");
    assert_string_equal(parsed("MYMALLOC_TRACE=a=b c").trace, "a=b c");
    assert_string_equal(parsed("MYMALLOC_LOG=/var/log/x").log, "/var/log/x");
}

TEST(switches_take_the_usual_words_in_any_case)
{
    static const char *const words[][2] = {
        {"0", "1"}, {"False", "TRUE"}, {"no", "Yes"}, {"OFF", "on"}};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        for (size_t on = 0; on <= 1; on++) {
            const char *word = words[i][on];
            assert_int_equal(with("DEBUG", word).debug, on);
            assert_int_equal(with("BACKGROUND", word).background, on);
            assert_int_equal(with("STATS", word).stats, on ? STATS_TEXT : STATS_OFF);
            assert_int_equal(with("LEAKS", word).leaks, on ? LEAKS_REPORT : LEAKS_OFF);
            assert_int_equal(with("HUGE_PAGES", word).huge_pages,
                             on ? HUGE_PAGES_ALWAYS : HUGE_PAGES_NEVER);
        }
    }
    assert_int_equal(with("STATS", "JSON").stats, STATS_JSON);
    assert_int_equal(with("PROFILE_AT", "Peak").profile_at, PROFILE_AT_PEAK);
}

TEST(off_is_no_file_name_and_no_amount)
{
    assert_null(with("PROFILE", "off").profile);
    assert_null(with("TRACE", "0").trace);
    assert_null(with("LOG", "stderr").log);
    assert_null(with("LOG", "-").log);
    assert_string_equal(with("PROFILE", "./off").profile, "./off");
    assert_int_equal(with("LIMIT", "off").limit, SIZE_MAX);
    assert_int_equal(with("VALIDATE_EVERY", "no").validate_every, 0);
    assert_int_equal(with("DUMP_EVERY", "off").dump_every_ms, 0);
    assert_int_equal(with("DUMP_SIGNAL", "0").dump_signal, 0);
}

TEST(the_guard_takes_all_or_a_size)
{
    assert_int_equal(with("GUARD", "off").guard, GUARD_OFF);
    assert_int_equal(with("GUARD", "ALL").guard, GUARD_ALL);
    assert_int_equal(with("GUARD", "yes").guard, GUARD_ALL);
    assert_int_equal(with("GUARD", "64 MiB").guard, 64 * MIB);
    assert_int_equal(with("GUARD_SIDE", "before").guard_side, GUARD_BEFORE);
}

TEST(dumps_take_a_signal_and_a_time)
{
    assert_int_equal(with("DUMP_SIGNAL", "USR2").dump_signal, SIGUSR2);
    assert_int_equal(with("DUMP_EVERY", "30s").dump_every_ms, 30000);
}

TEST(an_empty_value_means_unset)
{
    for (const struct option *option = option_table; option->name != NULL; option++) {
        entry_to_read = entry_for(option->name, "");
        const struct outcome *outcome = run_in_child(read_and_change_nothing);
        assert_int_equal(outcome->exit_status + outcome->signal, 0);
        assert_string_equal(outcome->output, "");
    }
}

TEST(a_bad_value_gets_one_line_that_says_what_is_accepted)
{
    static const char *const cases[][2] = {
        {"MYMALLOC_LIMIT=-1", "a size in bytes"},
        {"MYMALLOC_RETAIN=lots", "auto, or a size"},
        {"MYMALLOC_HUGE_PAGES=neve", "auto|never|always"},
        {"MYMALLOC_STATS=text|json", "off|text|json"},
        {"MYMALLOC_DEBUG=yes\nplease", "MYMALLOC_DEBUG=\"yes...\"; it takes 0|1"},
        {"MYMALLOC_LEAKS=2", "off|report|fail"},
        {"MYMALLOC_GUARD=some", "all, or a size"},
        {"MYMALLOC_LEAKS_IN=0", "all, toplevel, or a process id"},
        {"MYMALLOC_LEAKS_SHOWN=-1", "all, or a number"},
        {"MYMALLOC_PROFILE_AT=on", "exit|peak"},
        {"MYMALLOC_VALIDATE_EVERY=1K", "a number of calls"},
        {"MYMALLOC_STACK_DEPTH=0", "from 1 to 128"},
        {"MYMALLOC_STACK_DEPTH=129", "from 1 to 128"},
        {"MYMALLOC_DUMP_EVERY=often", "a time"},
        {"MYMALLOC_DUMP_SIGNAL=KILL", "a signal"},
        {"MYMALLOC_DUMP_SIGNAL=SEGV", "a signal"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_refused(cases[i][0], cases[i][1]);
    }
}

TEST(an_unknown_option_gets_the_list_of_known_ones)
{
    assert_refused("MYMALLOC_LEAK=report", "unknown option MYMALLOC_LEAK; the options are");
    assert_refused("MYMALLOC_DEBUGGING=1", " MYMALLOC_DEBUG,");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_mode_is_off_by_default),
        cmocka_unit_test(sizes_take_a_unit_in_either_case),
        cmocka_unit_test(each_word_selects_its_setting),
        cmocka_unit_test(counts_and_file_names_are_taken_as_given),
        cmocka_unit_test(switches_take_the_usual_words_in_any_case),
        cmocka_unit_test(off_is_no_file_name_and_no_amount),
        cmocka_unit_test(the_guard_takes_all_or_a_size),
        cmocka_unit_test(dumps_take_a_signal_and_a_time),
        cmocka_unit_test(an_empty_value_means_unset),
        cmocka_unit_test(a_bad_value_gets_one_line_that_says_what_is_accepted),
        cmocka_unit_test(an_unknown_option_gets_the_list_of_known_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
