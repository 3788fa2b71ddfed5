#include "region/fixture.h"

#include <string.h>

static _Alignas(16) char buffer[8192];

static struct mymalloc_region *fresh_region(void)
{
    memset(buffer, DIRT, sizeof buffer);
    return mymalloc_region_create(buffer, sizeof buffer, 0);
}

TEST(any_buffer_gives_aligned_blocks_and_nothing_around_it_is_written)
{
    for (size_t offset = 1; offset <= 16; offset++) {
        for (size_t size = 0; size < 400; size++) {
            memset(buffer, DIRT, 512);
            struct mymalloc_region *region = mymalloc_region_create(buffer + offset, size, 0);
            assert_true(region != NULL || size < 288);
            if (region != NULL) {
                size_t largest = stats_of(region).largest_free;
                assert_null(mymalloc_region_allocate(region, largest + 1));
                char *block = mymalloc_region_allocate(region, largest);
                assert_non_null(block);
                assert_int_equal((uintptr_t)block % 16, 0);
                memset(block, 0, largest);
                assert_int_equal(stats_of(region).total_bytes, size);
            }
            assert_true(is_filled_with(buffer, DIRT, offset));
            assert_true(is_filled_with(buffer + offset + size, DIRT, 512 - offset - size));
        }
    }
}

TEST(creation_refuses_bad_arguments)
{
    assert_null(mymalloc_region_create(NULL, sizeof buffer, 0));
    assert_null(mymalloc_region_create(buffer, SIZE_MAX, 0));
    assert_null(mymalloc_region_create(buffer, sizeof buffer, 2));
    assert_null(mymalloc_region_create_growing(NULL, NULL, 0));
    assert_null(mymalloc_region_create_growing(pool_grow, NULL, 2));
}

TEST(a_null_or_destroyed_region_is_not_set_up)
{
    struct mymalloc_region *regions[] = {NULL, fresh_region()};
    void *block = mymalloc_region_allocate(regions[1], 1);
    assert_int_equal(mymalloc_region_destroy(regions[1]), MYMALLOC_REGION_OK);
    for (size_t i = 0; i < 2; i++) {
        struct mymalloc_region *region = regions[i];
        assert_null(mymalloc_region_allocate(region, 1));
        assert_null(mymalloc_region_resize(region, block, 2));
        assert_int_equal(mymalloc_region_free(region, block), MYMALLOC_REGION_NOT_SET_UP);
        assert_int_equal(mymalloc_region_validate(region), MYMALLOC_REGION_NOT_SET_UP);
        assert_int_equal(mymalloc_region_reset(region), MYMALLOC_REGION_NOT_SET_UP);
        assert_int_equal(mymalloc_region_dump(region, NULL, NULL), MYMALLOC_REGION_NOT_SET_UP);
        assert_int_equal(mymalloc_region_set_log(region, NULL, NULL), MYMALLOC_REGION_NOT_SET_UP);
        assert_int_equal(mymalloc_region_destroy(region), MYMALLOC_REGION_NOT_SET_UP);
    }
}

TEST(a_failed_call_changes_no_byte)
{
    static char before[sizeof buffer];
    struct mymalloc_region *region = fresh_region();
    char *freed = mymalloc_region_allocate(region, 100);
    char *merged = mymalloc_region_allocate(region, 100);
    char *block = mymalloc_region_allocate(region, 100);
    mymalloc_region_free(region, freed);
    mymalloc_region_free(region, merged);
    memcpy(before, buffer, sizeof buffer);

    assert_null(mymalloc_region_allocate(region, 0));
    assert_null(mymalloc_region_allocate(region, sizeof buffer));
    assert_null(mymalloc_region_allocate(region, SIZE_MAX));
    assert_null(mymalloc_region_allocate_zeroed(region, SIZE_MAX / 2 + 2, 2));
    assert_null(mymalloc_region_resize(region, block, sizeof buffer));
    assert_null(mymalloc_region_resize(region, block, SIZE_MAX - 8));
    void *bad[] = {freed, merged, block + 1, block + 16, buffer, before, (void *)8, (void *)-16};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        assert_int_equal(mymalloc_region_free(region, bad[i]), MYMALLOC_REGION_BAD_ARGUMENT);
        assert_null(mymalloc_region_resize(region, bad[i], 1));
    }
    assert_int_equal(mymalloc_region_free(region, NULL), MYMALLOC_REGION_OK);
    assert_memory_equal(before, buffer, sizeof buffer);
}

TEST(zeroed_blocks_are_zero_in_dirty_memory)
{
    assert_true(is_filled_with(mymalloc_region_allocate_zeroed(fresh_region(), 7, 33), 0, 7 * 33));
}

TEST(space_too_small_for_a_block_joins_the_next_hole)
{
    struct mymalloc_region *region = fresh_region();
    char *first = mymalloc_region_allocate(region, 64);
    char *second = mymalloc_region_allocate(region, 64);
    assert_ptr_equal(mymalloc_region_resize(region, first, 48), first);
    mymalloc_region_free(region, second);
    assert_ptr_equal(mymalloc_region_allocate(region, 64), second - 16);
}

TEST(reset_frees_everything_and_disowns_old_pointers)
{
    struct mymalloc_region *region = fresh_region();
    struct mymalloc_region_stats empty = stats_of(region);
    char *first = mymalloc_region_allocate(region, 100);
    char *second = mymalloc_region_allocate(region, 100);
    mymalloc_region_allocate(region, 100);
    flip(first - FENCE - 1);
    assert_int_equal(mymalloc_region_reset(region), MYMALLOC_REGION_OK);
    assert_int_equal(mymalloc_region_free(region, second), MYMALLOC_REGION_BAD_ARGUMENT);
    struct mymalloc_region_stats now = stats_of(region);
    assert_memory_equal(&now, &empty, sizeof now);
}

TEST(a_region_inside_a_block_is_independent)
{
    struct mymalloc_region *outer = fresh_region();
    struct mymalloc_region *inner =
        mymalloc_region_create(mymalloc_region_allocate(outer, 1000), 1000, 0);
    void *block = mymalloc_region_allocate(inner, 10);
    assert_int_equal(mymalloc_region_free(outer, block), MYMALLOC_REGION_BAD_ARGUMENT);
    assert_int_equal(mymalloc_region_classify(outer, block), MYMALLOC_REGION_ADDRESS_INSIDE);
    assert_int_equal(mymalloc_region_free(inner, block), MYMALLOC_REGION_OK);
    assert_int_equal(stats_of(outer).used_bytes, 1000);
}

TEST(by_default_a_call_checks_only_what_it_touches)
{
    for (unsigned flags = 0; flags <= MYMALLOC_REGION_CHECK_ALL; flags++) {
        struct mymalloc_region *region = mymalloc_region_create(buffer, sizeof buffer, flags);
        char *blocks[4];
        for (size_t i = 0; i < 4; i++) {
            blocks[i] = mymalloc_region_allocate(region, 10);
        }
        flip(blocks[0] - FENCE - 1);
        assert_int_equal(mymalloc_region_allocate(region, 10) != NULL, flags == 0);
        assert_int_equal(mymalloc_region_free(region, blocks[2]) == MYMALLOC_REGION_OK, flags == 0);
        assert_int_equal(mymalloc_region_free(region, blocks[0]), MYMALLOC_REGION_CONTROL_DAMAGED);
        assert_int_equal(mymalloc_region_free(region, blocks[1]), MYMALLOC_REGION_CONTROL_DAMAGED);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_buffer_gives_aligned_blocks_and_nothing_around_it_is_written),
        cmocka_unit_test(creation_refuses_bad_arguments),
        cmocka_unit_test(a_null_or_destroyed_region_is_not_set_up),
        cmocka_unit_test(a_failed_call_changes_no_byte),
        cmocka_unit_test(zeroed_blocks_are_zero_in_dirty_memory),
        cmocka_unit_test(space_too_small_for_a_block_joins_the_next_hole),
        cmocka_unit_test(reset_frees_everything_and_disowns_old_pointers),
        cmocka_unit_test(a_region_inside_a_block_is_independent),
        cmocka_unit_test(by_default_a_call_checks_only_what_it_touches),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
