#include "base/options/options.h"
#include "core/mapping/registry.h"
#include "core/pages/footprint.h"
#include "core/pages/frame.h"
#include "harness/harness.h"

#include <string.h>

static struct range pages_of(const void *block)
{
    return registry_find(block)->memory;
}

/* Leaves one spare of 6 MiB that was written to, and returns where it is. */
static struct range make_spare(void)
{
    STORE(options.retain, 64 * MIB);
    options.huge_pages = HUGE_PAGES_NEVER;
    char *block = memset(malloc(6 * MIB), 'x', 6 * MIB);
    struct range pages = pages_of(block);
    free(block);
    return pages;
}

CHILD_TEST(a_block_takes_no_more_of_a_spare_than_it_needs)
{
    struct range spare = make_spare();
    size_t calls = calls_made();
    struct range first = pages_of(malloc(200 * KIB));
    struct range second = pages_of(malloc(MIB));
    REQUIRE(first.start == spare.start && second.start == first.end && calls_made() == calls);
    REQUIRE(range_size(first) <= 200 * KIB + 2 * page_size);
    require_sound_heap();
}

CHILD_TEST(spare_siblings_merge)
{
    struct range spare = make_spare();
    char *blocks[3] = {malloc(MIB), malloc(MIB), malloc(MIB)};
    free(blocks[0]);
    free(blocks[2]);
    free(blocks[1]);
    require_sound_heap();
    REQUIRE(pages_of(malloc(5 * MIB)).start == spare.start);
}

CHILD_TEST(a_block_grows_in_place_into_a_spare_sibling)
{
    make_spare();
    size_t calls = calls_made();
    char *block = memset(malloc(200 * KIB), 'y', 200 * KIB);
    REQUIRE(realloc(block, 2 * MIB) == block && calls_made() == calls);
    REQUIRE(is_filled_with(block, 'y', 200 * KIB) && range_size(pages_of(block)) < 3 * MIB);
}

CHILD_TEST(a_part_of_a_spare_is_cleared_for_calloc)
{
    make_spare();
    REQUIRE(is_filled_with(calloc(1, MIB), 0, MIB));
    REQUIRE(is_filled_with(calloc(3, MIB), 0, 3 * MIB));
}

CHILD_TEST(siblings_outlive_the_unmapping_of_one_between_them)
{
    make_spare();
    char *low = memset(malloc(MIB), 'a', MIB);
    char *middle = malloc(MIB);
    char *high = memset(malloc(MIB), 'b', MIB);
    free(middle);
    malloc_trim(0);
    low = realloc(low, 3 * MIB);
    REQUIRE(is_filled_with(low, 'a', MIB) && is_filled_with(high, 'b', MIB));
    free(low);
    free(high);
    malloc_trim(0);
    REQUIRE(footprint_now() == 0);
}

CHILD_TEST(with_a_fixed_threshold_no_mapping_is_kept)
{
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 128 << 10) == 1);
    make_spare();
    REQUIRE(footprint_now() == 0);
}

CHILD_TEST(blocks_start_at_different_cache_lines)
{
    uint64_t lines = 0;
    for (size_t i = 0; i < 63; i++) {
        lines |= (uint64_t)1 << (uintptr_t)malloc(256 * KIB) % 4096 / CACHE_LINE;
    }
    REQUIRE(__builtin_popcountl(lines) == 63);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_takes_no_more_of_a_spare_than_it_needs),
        cmocka_unit_test(spare_siblings_merge),
        cmocka_unit_test(a_block_grows_in_place_into_a_spare_sibling),
        cmocka_unit_test(a_part_of_a_spare_is_cleared_for_calloc),
        cmocka_unit_test(siblings_outlive_the_unmapping_of_one_between_them),
        cmocka_unit_test(with_a_fixed_threshold_no_mapping_is_kept),
        cmocka_unit_test(blocks_start_at_different_cache_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
