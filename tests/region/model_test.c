/* Random calls, each compared with what a sorted array of blocks says must happen. */
#include "region/fixture.h"

#include <string.h>

enum { MOST_BLOCKS = 400, STEPS = 30000, BUFFER_BYTES = 80000 };

struct block {
    char *start;
    size_t size;
    int fill;
};

static struct {
    struct mymalloc_region *region;
    char *lowest; /* where the first block would start */
    char *limit;  /* where a block behind the very last byte would start */
    bool exact;   /* false for a region in pieces, where the model cannot say where blocks go */
    bool grows;
    size_t count;
    struct block blocks[MOST_BLOCKS];
} model;

static size_t footprint(size_t size)
{
    return (size + 15) / 16 * 16 + OVERHEAD;
}

static char *space_start(size_t index)
{
    const struct block *blocks = model.blocks;
    return index == 0 ? model.lowest : blocks[index - 1].start + footprint(blocks[index - 1].size);
}

static bool fits_before(size_t index, const char *start, size_t size)
{
    if (index == model.count) {
        return model.grows || footprint(size) <= (size_t)(model.limit - start);
    }
    return footprint(size) <= (size_t)(model.blocks[index].start - start);
}

static char *first_fit(size_t size)
{
    for (size_t i = 0; i <= model.count; i++) {
        if (fits_before(i, space_start(i), size)) {
            return space_start(i);
        }
    }
    return NULL;
}

static void remember(char *start, size_t size, int fill)
{
    size_t index = model.count++;
    for (; index > 0 && model.blocks[index - 1].start > start; index--) {
        model.blocks[index] = model.blocks[index - 1];
    }
    model.blocks[index] = (struct block){memset(start, fill, size), size, fill};
}

static void forget(size_t index)
{
    model.count--;
    memmove(model.blocks + index, model.blocks + index + 1,
            (model.count - index) * sizeof *model.blocks);
}

static void allocate(size_t size, int fill)
{
    char *start = mymalloc_region_allocate(model.region, size);
    assert_true(model.exact ? start == first_fit(size) : start != NULL);
    if (start != NULL) {
        remember(start, size, fill);
    }
}

static void resize(size_t index, size_t size, int fill)
{
    struct block old = model.blocks[index];
    char *expected = fits_before(index + 1, old.start, size) ? old.start : first_fit(size);
    char *start = mymalloc_region_resize(model.region, old.start, size);
    assert_true(model.exact ? start == expected : start != NULL);
    if (start != NULL) {
        assert_true(is_filled_with(start, old.fill, size < old.size ? size : old.size));
        forget(index);
        remember(start, size, fill);
    }
}

static void release(size_t index)
{
    struct block block = model.blocks[index];
    assert_true(is_filled_with(block.start, block.fill, block.size));
    assert_int_equal(mymalloc_region_free(model.region, block.start), MYMALLOC_REGION_OK);
    assert_int_equal(mymalloc_region_free(model.region, block.start), MYMALLOC_REGION_BAD_ARGUMENT);
    forget(index);
}

static void compare_statistics(void)
{
    struct mymalloc_region_stats stats = stats_of(model.region);
    struct mymalloc_region_stats sums = {.total_bytes = BUFFER_BYTES, .used_blocks = model.count};
    for (size_t i = 0; i <= model.count; i++) {
        size_t used = i < model.count ? model.blocks[i].size : 0;
        size_t space = (i < model.count ? model.blocks[i].start : model.limit) - space_start(i);
        size_t free = space >= footprint(1) ? space - OVERHEAD : 0;
        sums.used_bytes += used;
        sums.largest_used = used > sums.largest_used ? used : sums.largest_used;
        sums.free_blocks += free != 0;
        sums.free_bytes += free;
        sums.largest_free = free > sums.largest_free ? free : sums.largest_free;
    }
    assert_int_equal(stats.used_bytes, sums.used_bytes);
    assert_true(model.grows || memcmp(&stats, &sums, sizeof stats) == 0);
}

static void run(struct mymalloc_region *region, bool grows, bool exact, uint64_t seed)
{
    model.region = region;
    model.grows = grows;
    model.exact = exact;
    model.lowest = mymalloc_region_allocate(region, 1);
    mymalloc_region_free(region, model.lowest);
    model.limit = model.lowest + footprint(stats_of(region).largest_free);
    for (int step = 0; step < STEPS; step++) {
        size_t size = 1 + random_below(&seed, random_below(&seed, 8) == 0 ? 3000 : 200);
        size_t index = random_below(&seed, MOST_BLOCKS);
        if (index >= model.count) {
            allocate(size, step);
        } else if (random_below(&seed, 2) == 0) {
            resize(index, size, step);
        } else {
            release(index);
        }
        if (step % 16 == 0) {
            compare_statistics();
        }
    }
    while (model.count != 0) {
        release(random_below(&seed, model.count));
    }
    compare_statistics();
    assert_int_equal(mymalloc_region_destroy(region), MYMALLOC_REGION_OK);
}

TEST(a_fixed_region_is_exactly_first_fit)
{
    static char buffer[BUFFER_BYTES + 3];
    run(mymalloc_region_create(buffer + 3, BUFFER_BYTES, 0), false, true, 1);
}

TEST(a_growing_region_is_exactly_first_fit)
{
    pool_reset(5);
    run(mymalloc_region_create_growing(pool_grow, NULL, 0), true, true, 2);
    assert_int_equal(pool.out, 0);
}

TEST(a_region_in_pieces_keeps_every_block_intact)
{
    pool_reset(0);
    pool.gap = 27;
    run(mymalloc_region_create_growing(pool_grow, NULL, 0), true, false, 3);
    assert_int_equal(pool.out, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fixed_region_is_exactly_first_fit),
        cmocka_unit_test(a_growing_region_is_exactly_first_fit),
        cmocka_unit_test(a_region_in_pieces_keeps_every_block_intact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
