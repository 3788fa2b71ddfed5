#include "region/fixture.h"

#include <stdio.h>
#include <string.h>

static _Alignas(16) char buffer[4096];
static struct mymalloc_region *region;
static char transcript[2048];

static void record_line(void *context, enum mymalloc_region_status status, const char *line)
{
    assert_ptr_equal(context, transcript);
    size_t used = strlen(transcript);
    snprintf(transcript + used, sizeof transcript - used, "%d %s\n", status, line);
}

__attribute__((format(printf, 1, 2))) static void assert_transcript(const char *format, ...)
{
    char expected[sizeof transcript];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(expected, sizeof expected, format, arguments);
    va_end(arguments);
    assert_string_equal(transcript, expected);
    transcript[0] = '\0';
}

static void start(void)
{
    region = mymalloc_region_create(buffer, sizeof buffer, 0);
    transcript[0] = '\0';
}

static void assert_all_are(const char *from, size_t size, enum mymalloc_region_address kind)
{
    for (size_t i = 0; i < size; i++) {
        assert_int_equal(mymalloc_region_classify(region, from + i), kind);
    }
}

TEST(a_block_lies_tightly_between_its_fences)
{
    for (size_t size = 1; size <= 33; size++) {
        start();
        char *block = mymalloc_region_allocate(region, size);
        char *next = mymalloc_region_allocate(region, 1);
        size_t padding = -size % 16;
        assert_all_are(block - FENCE - HEADER, HEADER, MYMALLOC_REGION_ADDRESS_CONTROL);
        assert_all_are(block - FENCE, FENCE, MYMALLOC_REGION_ADDRESS_FENCE);
        assert_all_are(block, 1, MYMALLOC_REGION_ADDRESS_BLOCK);
        assert_all_are(block + 1, size - 1, MYMALLOC_REGION_ADDRESS_INSIDE);
        assert_all_are(block + size, FENCE, MYMALLOC_REGION_ADDRESS_FENCE);
        assert_all_are(block + size + FENCE, padding, MYMALLOC_REGION_ADDRESS_UNALLOCATED);
        assert_ptr_equal(next, block + size + padding + OVERHEAD);
        mymalloc_region_free(region, block);
        assert_all_are(block, size + FENCE, MYMALLOC_REGION_ADDRESS_UNALLOCATED);
    }
}

TEST(addresses_outside_are_judged_without_being_read)
{
    start();
    assert_int_equal(mymalloc_region_classify(region, NULL), MYMALLOC_REGION_ADDRESS_NULL);
    assert_all_are((char *)1, 1, MYMALLOC_REGION_ADDRESS_UNALLOCATED);
    assert_all_are((char *)-1, 1, MYMALLOC_REGION_ADDRESS_UNALLOCATED);
    assert_all_are(buffer + sizeof buffer, 1, MYMALLOC_REGION_ADDRESS_UNALLOCATED);
}

TEST(statistics_fit_older_and_newer_callers)
{
    start();
    mymalloc_region_allocate(region, 10);
    size_t words[16];
    size_t known = sizeof(struct mymalloc_region_stats);
    memset(words, DIRT, sizeof words);
    mymalloc_region_get_stats(region, (struct mymalloc_region_stats *)words, 2 * sizeof *words);
    assert_int_equal(words[0], sizeof buffer);
    assert_int_equal(words[1], 1);
    assert_true(is_filled_with(words + 2, DIRT, sizeof words - 2 * sizeof *words));
    mymalloc_region_get_stats(region, (struct mymalloc_region_stats *)words, sizeof words);
    assert_true(is_filled_with((char *)words + known, 0, sizeof words - known));
}

TEST(a_dump_lists_blocks_as_far_as_damage_allows)
{
    start();
    char *a = mymalloc_region_allocate(region, 5);
    char *b = mymalloc_region_allocate(region, 32);
    size_t rest = stats_of(region).largest_free;
    char *c = mymalloc_region_allocate(region, rest);
    mymalloc_region_free(region, b);
    assert_int_equal(mymalloc_region_dump(region, record_line, transcript), MYMALLOC_REGION_OK);
    assert_transcript("0 used %p 5\n0 free %p 32\n0 used %p %zu\n", a, b, c, rest);

    flip(a + 5);
    flip(c - FENCE - 1);
    assert_int_equal(mymalloc_region_dump(region, record_line, transcript),
                     MYMALLOC_REGION_CONTROL_DAMAGED);
    assert_transcript("1 used %p 5: damaged fence at %p\n0 free %p 32\n"
                      "3 stopped: damaged control data at %p\n",
                      a, a + 5, b, c - FENCE - HEADER);
}

TEST(the_log_tells_each_call_and_why_it_failed)
{
    start();
    mymalloc_region_set_log(region, record_line, transcript);
    char *block = mymalloc_region_allocate(region, 5);
    mymalloc_region_resize(region, block, 9999);
    mymalloc_region_free(region, block + 1);
    flip(block - 3);
    mymalloc_region_validate(region);
    mymalloc_region_reset(region);
    mymalloc_region_set_log(region, NULL, NULL);
    mymalloc_region_reset(region);
    assert_transcript("0 allocate(5) = %p\n4 resize(%p, 9999) = 0x0: region is full\n"
                      "5 free(%p): bad argument\n1 validate(): damaged fence at %p\n0 reset()\n",
                      block, block, block + 1, block - 3);
}

static void allocate_for_each_line(void *lines,
                                   __attribute__((unused)) enum mymalloc_region_status status,
                                   __attribute__((unused)) const char *line)
{
    ++*(size_t *)lines;
    assert_non_null(mymalloc_region_allocate(region, 1));
}

TEST(a_log_function_may_use_the_region)
{
    size_t lines = 0;
    start();
    mymalloc_region_set_log(region, allocate_for_each_line, &lines);
    mymalloc_region_allocate(region, 1);
    assert_int_equal(lines, 1);
    assert_int_equal(stats_of(region).used_blocks, 2);
}

TEST(a_dump_ends_though_its_output_function_keeps_allocating)
{
    size_t lines = 0;
    pool_reset(0);
    region = mymalloc_region_create_growing(pool_grow, NULL, 0);
    mymalloc_region_allocate(region, 1);
    mymalloc_region_allocate(region, 1);
    assert_int_equal(mymalloc_region_dump(region, allocate_for_each_line, &lines),
                     MYMALLOC_REGION_OK);
    assert_in_range(lines, 3, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_lies_tightly_between_its_fences),
        cmocka_unit_test(addresses_outside_are_judged_without_being_read),
        cmocka_unit_test(statistics_fit_older_and_newer_callers),
        cmocka_unit_test(a_dump_lists_blocks_as_far_as_damage_allows),
        cmocka_unit_test(the_log_tells_each_call_and_why_it_failed),
        cmocka_unit_test(a_log_function_may_use_the_region),
        cmocka_unit_test(a_dump_ends_though_its_output_function_keeps_allocating),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
