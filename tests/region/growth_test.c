#include "region/fixture.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct mymalloc_region *region;

static void start(size_t offset, size_t gap)
{
    pool_reset(offset);
    pool.gap = gap;
    region = mymalloc_region_create_growing(pool_grow, NULL, 0);
    assert_non_null(region);
}

TEST(refusal_at_creation_takes_nothing)
{
    pool_reset(0);
    pool.limit = 100;
    assert_null(mymalloc_region_create_growing(pool_grow, NULL, 0));
    assert_int_equal(pool.out, 0);
}

TEST(a_limited_source_is_used_to_the_end_and_returned_in_full)
{
    for (size_t offset = 0; offset < 16; offset++) {
        for (size_t gap = 0; gap <= 13; gap += 13) {
            start(offset, gap);
            pool.limit = 50001;
            while (mymalloc_region_allocate(region, 100) != NULL) {
            }
            assert_in_range(pool.limit - pool.out, 0, gap == 0 ? 176 : 300);
            assert_int_equal(stats_of(region).total_bytes, pool.out);
            assert_int_equal(mymalloc_region_destroy(region), MYMALLOC_REGION_OK);
            assert_int_equal(pool.out, 0);
        }
    }
}

TEST(a_piece_that_lies_apart_and_is_too_small_goes_back)
{
    start(0, 64);
    size_t before = pool.out;
    pool.limit = before + 4096;
    assert_null(mymalloc_region_allocate(region, 6000));
    assert_int_equal(pool.out, before);
    pool.limit = POOL_BYTES;
    assert_non_null(mymalloc_region_allocate(region, 6000));
    assert_int_equal(stats_of(region).total_bytes, pool.out);
}

TEST(the_last_block_moves_to_a_hole_when_it_cannot_grow)
{
    start(0, 0);
    char *hole = mymalloc_region_allocate(region, 10000);
    char *last = mymalloc_region_allocate(region, 10);
    mymalloc_region_free(region, hole);
    pool.limit = pool.out;
    assert_ptr_equal(mymalloc_region_resize(region, last, 9000), hole);
}

TEST(memory_that_someone_else_took_from_the_break_is_left_alone)
{
    start(0, 0);
    char *foreign = pool_grow(NULL, 1000);
    size_t buried = pool.out;
    memset(foreign, 7, 1000);
    memset(mymalloc_region_allocate(region, 20000), 0, 20000);
    assert_int_equal(mymalloc_region_classify(region, foreign),
                     MYMALLOC_REGION_ADDRESS_UNALLOCATED);
    mymalloc_region_destroy(region);
    assert_int_equal(pool.out, buried);
    assert_true(is_filled_with(foreign, 7, 1000));

    start(0, 0);
    foreign = memset(pool_grow(NULL, 1000), 7, 1000);
    mymalloc_region_destroy(region);
    assert_true(is_filled_with(foreign, 7, 1000));
}

/* Each grant lies below the last, with a page that faults between them. It takes nothing back. */
static void *grow_downwards(void *context, intptr_t increment)
{
    char **lowest = context;
    size_t page = (size_t)getpagesize();
    if (increment <= 0) {
        return NULL;
    }
    *lowest -= ((size_t)increment / page + 2) * page;
    assert_int_equal(mprotect(*lowest, (size_t)increment, PROT_READ | PROT_WRITE), 0);
    return *lowest;
}

TEST(first_fit_follows_addresses_when_memory_comes_in_falling_order)
{
    char *space = mmap(NULL, POOL_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    char *lowest = space + POOL_BYTES;
    region = mymalloc_region_create_growing(grow_downwards, &lowest, 0);
    char *high = mymalloc_region_allocate(region, 3000);
    char *low = mymalloc_region_allocate(region, 3000);
    assert_true(low != NULL && low < high);
    for (char *at = space; at < space + POOL_BYTES; at += 1024) {
        assert_int_equal(mymalloc_region_free(region, at), MYMALLOC_REGION_BAD_ARGUMENT);
    }
    assert_int_equal(mymalloc_region_reset(region), MYMALLOC_REGION_OK);
    assert_int_equal(stats_of(region).free_blocks, 2);
    assert_ptr_equal(mymalloc_region_allocate(region, 1), low);
    munmap(space, POOL_BYTES);
}

static void use_the_region(void)
{
    assert_int_equal(mymalloc_region_validate(region), MYMALLOC_REGION_OK);
    assert_null(mymalloc_region_allocate(region, 100000));
    assert_int_equal(mymalloc_region_destroy(region), MYMALLOC_REGION_BAD_ARGUMENT);
    assert_non_null(mymalloc_region_allocate(region, 3000));
    pool.before_grant = NULL;
}

TEST(a_grow_function_may_use_the_region)
{
    start(0, 0);
    pool.before_grant = use_the_region;
    assert_non_null(mymalloc_region_allocate(region, 7000));
    assert_int_equal(stats_of(region).used_bytes, 10000);
}

static void damage_the_region(void)
{
    flip(region);
}

TEST(damage_during_growth_fails_the_call_and_returns_the_memory)
{
    start(0, 0);
    size_t before = pool.out;
    pool.before_grant = damage_the_region;
    assert_null(mymalloc_region_allocate(region, 7000));
    assert_int_equal(pool.out, before);
    flip(region);
    assert_int_equal(stats_of(region).total_bytes, before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(refusal_at_creation_takes_nothing),
        cmocka_unit_test(a_limited_source_is_used_to_the_end_and_returned_in_full),
        cmocka_unit_test(a_piece_that_lies_apart_and_is_too_small_goes_back),
        cmocka_unit_test(the_last_block_moves_to_a_hole_when_it_cannot_grow),
        cmocka_unit_test(memory_that_someone_else_took_from_the_break_is_left_alone),
        cmocka_unit_test(first_fit_follows_addresses_when_memory_comes_in_falling_order),
        cmocka_unit_test(a_grow_function_may_use_the_region),
        cmocka_unit_test(damage_during_growth_fails_the_call_and_returns_the_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
