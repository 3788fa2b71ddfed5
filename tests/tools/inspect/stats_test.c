#include "base/options/options.h"
#include "tools/debug/mode.h"

#include <string.h>

static struct mymalloc_stats stats;

static void update_stats(void)
{
    REQUIRE(mymalloc_get_stats(&stats, sizeof stats) == sizeof stats);
    REQUIRE(stats.live_bytes + stats.cached_bytes + stats.free_bytes <= stats.mapped_bytes);
    REQUIRE(stats.returned_bytes <= stats.free_bytes);
    REQUIRE(stats.mapped_bytes <= stats.peak_mapped_bytes);
}

static void require_exact_live_figures(void)
{
    enum { SLOTS = 300 };
    static void *blocks[SLOTS];
    static size_t sizes[SLOTS];
    uint64_t seed = 6;
    for (size_t i = 1; i <= 3000; i++) {
        size_t slot = random_below(&seed, SLOTS);
        sizes[slot] = random_below(&seed, (size_t)1 << random_below(&seed, 20));
        blocks[slot] =
            sizes[slot] != 0 || blocks[slot] != NULL ? realloc(blocks[slot], sizes[slot]) : NULL;
        if (i % 300 != 0) {
            continue;
        }
        struct mymalloc_stats model = {0};
        for (slot = 0; slot < SLOTS; slot++) {
            model.live_blocks += blocks[slot] != NULL;
            model.live_bytes += sizes[slot];
            model.largest_block = max_size(model.largest_block, sizes[slot]);
        }
        update_stats();
        REQUIRE(stats.live_blocks == model.live_blocks && stats.live_bytes == model.live_bytes);
        REQUIRE(stats.largest_block == model.largest_block);
    }
}

CHILD_TEST(live_figures_are_exact)
{
    require_exact_live_figures();
}

DEBUG_TEST(live_figures_leave_out_fences_and_the_quarantine)
{
    require_exact_live_figures();
}

CHILD_TEST(a_block_counts_in_the_smallest_class_that_holds_it)
{
    warm_cache_for(40);
    void *freed = malloc(40);
    REQUIRE(malloc(25) != NULL && malloc(40) != NULL && malloc(41) != NULL && malloc(MIB) != NULL);
    free(freed);
    update_stats();
    const struct mymalloc_class_stats *classes = stats.classes;
    REQUIRE(classes[0].size == 24 && classes[0].live_blocks == 0);
    REQUIRE(classes[1].size == 40 && classes[1].live_blocks == 2 && classes[1].live_bytes == 65);
    REQUIRE(classes[1].cached_blocks >= 1 && stats.cached_bytes >= 48);
    REQUIRE(classes[2].live_blocks == 1 && classes[stats.class_count - 1].size >= 128 * KIB);
    for (size_t i = 3; i < stats.class_count; i++) {
        REQUIRE(classes[i].size > classes[i - 1].size && classes[i].live_blocks == 0);
    }
}

CHILD_TEST(holes_show_as_free_bytes_and_fragmentation_and_the_peak_stays)
{
    enum { COUNT = 4000, SIZE = 1000 };
    static void *blocks[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        blocks[i] = malloc(SIZE);
    }
    update_stats();
    REQUIRE(stats.fragmentation < 0.1);
    for (size_t i = 0; i < COUNT; i += 2) {
        free(blocks[i]);
    }
    free(malloc(50 * MIB));
    malloc_trim(0);
    update_stats();
    REQUIRE(stats.free_bytes >= COUNT / 2 * SIZE && stats.cached_bytes == 0);
    REQUIRE(stats.fragmentation > 0.45 && stats.fragmentation < 0.6);
    REQUIRE(stats.mapped_bytes < 10 * MIB && stats.peak_mapped_bytes > 50 * MIB);
    REQUIRE(stats.resident_bytes >= stats.live_bytes && stats.resident_bytes < 10 * MIB);
    REQUIRE(stats.peak_resident_bytes > 50 * MIB);
}

CHILD_TEST(pages_that_were_never_touched_count_as_returned)
{
    REQUIRE(mallopt(M_TOP_PAD, 4 << 20) == 1 && malloc(10) != NULL);
    update_stats();
    REQUIRE(stats.returned_bytes > 3 * MIB);
}

/* Release 1.0.0's struct ended with the classes. */
_Static_assert(offsetof(struct mymalloc_stats, classes) == 80 &&
                   offsetof(struct mymalloc_stats, resident_bytes) == 80 + 128 * 32,
               "old binaries find their fields");

CHILD_TEST(freed_pages_count_as_dirty_until_a_trim)
{
    warm_pool_for(MIB);
    void *buffer = memset(malloc(MIB), 'x', MIB);
    update_stats();
    size_t before = stats.dirty_bytes;
    free(buffer);
    update_stats();
    REQUIRE(stats.dirty_bytes > before + MIB / 2 && stats.dirty_bytes <= stats.dirty_limit);
    REQUIRE(stats.dirty_bytes + stats.returned_bytes <= stats.free_bytes);
    malloc_trim(0);
    update_stats();
    REQUIRE(stats.dirty_bytes == 0);
}

CHILD_TEST(the_dirty_limit_rises_with_the_memory_in_use_and_follows_a_setting)
{
    update_stats();
    size_t at_first = stats.dirty_limit;
    for (size_t i = 0; i < 400; i++) {
        REQUIRE(malloc(100 * KIB) != NULL);
    }
    update_stats();
    REQUIRE(at_first != 0 && stats.dirty_limit > at_first + MIB);
    STORE(options.retain, 3 * MIB);
    update_stats();
    REQUIRE(stats.dirty_limit == 3 * MIB);
}

CHILD_TEST(callers_built_for_a_smaller_or_a_larger_struct_are_served)
{
    static struct {
        struct mymalloc_stats known;
        size_t later[2];
    } larger;
    REQUIRE(malloc(10) != NULL);
    memset(&larger, 0xFF, sizeof larger);
    REQUIRE(mymalloc_get_stats(&larger.known, sizeof(size_t)) == sizeof(size_t));
    REQUIRE(larger.known.live_blocks == 1 && larger.known.live_bytes == SIZE_MAX);
    REQUIRE(mymalloc_get_stats(&larger.known, sizeof larger) == sizeof larger.known);
    REQUIRE(larger.known.live_bytes == 10 && larger.later[0] == 0 && larger.later[1] == 0);
    REQUIRE(mymalloc_get_stats(NULL, sizeof larger) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(live_figures_are_exact),
        cmocka_unit_test(live_figures_leave_out_fences_and_the_quarantine),
        cmocka_unit_test(a_block_counts_in_the_smallest_class_that_holds_it),
        cmocka_unit_test(holes_show_as_free_bytes_and_fragmentation_and_the_peak_stays),
        cmocka_unit_test(pages_that_were_never_touched_count_as_returned),
        cmocka_unit_test(freed_pages_count_as_dirty_until_a_trim),
        cmocka_unit_test(the_dirty_limit_rises_with_the_memory_in_use_and_follows_a_setting),
        cmocka_unit_test(callers_built_for_a_smaller_or_a_larger_struct_are_served),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
