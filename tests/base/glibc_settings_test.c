#include "base/options/options.h"
#include "support/test.h"

#include <string.h>

static struct options result;

/* The test links no constructor, so the real options still have their defaults. */
#define READ(...)                                                                                  \
    (memcpy(&result, &options, sizeof result),                                                     \
     options_read(&result, (char *const[]){__VA_ARGS__, NULL}))

static void assert_all_six_are_set(void)
{
    assert_int_equal(LOAD(result.max_arenas), 2);
    assert_int_equal(LOAD(result.retain), 65536);
    assert_int_equal(LOAD(result.mapping_threshold), 4096);
    assert_true(LOAD(result.mapping_threshold_is_set));
    assert_int_equal(LOAD(result.max_mappings), 0);
    assert_int_equal(LOAD(result.top_pad), 8);
    assert_int_equal(LOAD(result.perturb), 165);
}

TEST(each_variable_is_read)
{
    READ("MALLOC_ARENA_MAX=2", "MALLOC_TRIM_THRESHOLD_=65536", "MALLOC_MMAP_THRESHOLD_=0x1000",
         "MALLOC_MMAP_MAX_=0", "MALLOC_TOP_PAD_=010", "MALLOC_PERTURB_=165");
    assert_all_six_are_set();
}

TEST(each_tunable_is_read_among_others)
{
    READ("GLIBC_TUNABLES=glibc.malloc.arena_max=2:glibc.malloc.tcache_count=0::nonsense:"
         "glibc.malloc.trim_threshold=65536:glibc.malloc.mmap_threshold=0x1000:"
         "glibc.malloc.mmap_max=0:glibc.malloc.top_pad=8:glibc.malloc.perturb=165");
    assert_all_six_are_set();
}

TEST(a_tunable_wins_over_its_variable_and_ours_over_both)
{
    READ("GLIBC_TUNABLES=glibc.malloc.trim_threshold=2", "MALLOC_TRIM_THRESHOLD_=1");
    assert_int_equal(LOAD(result.retain), 2);
    assert_true(LOAD(result.retain_is_threshold));
    READ("MYMALLOC_RETAIN=auto", "GLIBC_TUNABLES=glibc.malloc.trim_threshold=2",
         "MALLOC_TRIM_THRESHOLD_=1");
    assert_int_equal(LOAD(result.retain), RETAIN_AUTO);
    assert_false(LOAD(result.retain_is_threshold));
    READ("MALLOC_TRIM_THRESHOLD_=1", "MYMALLOC_RETAIN=");
    assert_int_equal(LOAD(result.retain), 1);
}

TEST(a_threshold_that_is_never_reached_keeps_everything)
{
    READ("MALLOC_TRIM_THRESHOLD_=-1");
    assert_int_equal(LOAD(result.retain), PTRDIFF_MAX);
    READ("MALLOC_TRIM_THRESHOLD_=0xffffffffffffffff");
    assert_int_equal(LOAD(result.retain), PTRDIFF_MAX);
}

static void read_what_is_bad_or_of_no_use(void)
{
    READ("MALLOC_ARENA_MAX=0", "MALLOC_PERTURB_=300", "MALLOC_MMAP_MAX_=-1",
         "MALLOC_TOP_PAD_=", "MALLOC_TRIM_THRESHOLD_=128K", "MALLOC_CHECK_=3",
         "MALLOC_ARENA_TEST=4", "MALLOC_PERTURB=1",
         "GLIBC_TUNABLES=glibc.malloc.perturb:glibc.malloc.top_pad=:xglibc.malloc.arena_max=1");
    REQUIRE(memcmp((const char *)&result, (const char *)&options, sizeof result) == 0);
}

TEST(the_rest_passes_in_silence)
{
    const struct outcome *outcome = run_in_child(read_what_is_bad_or_of_no_use);
    assert_string_equal(outcome->output, "");
    assert_int_equal(outcome->exit_status + outcome->signal, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_variable_is_read),
        cmocka_unit_test(each_tunable_is_read_among_others),
        cmocka_unit_test(a_tunable_wins_over_its_variable_and_ours_over_both),
        cmocka_unit_test(a_threshold_that_is_never_reached_keeps_everything),
        cmocka_unit_test(the_rest_passes_in_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
