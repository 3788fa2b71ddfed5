/* A small region with blocks, holes and slack, between two pages that fault, under all damage. */
#include "region/fixture.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { BYTES = 3072, BLOCKS = 18 };

static struct mymalloc_region *region;
static unsigned char *memory;
static char *blocks[BLOCKS];

/* The buffer touches the faulting page after it, or the one before it. */
static void place_buffer(bool at_end)
{
    static unsigned char *open_page;
    size_t page = (size_t)getpagesize();
    if (open_page == NULL) {
        open_page = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        open_page += page;
        assert_int_equal(mprotect(open_page, page, PROT_READ | PROT_WRITE), 0);
    }
    memory = at_end ? open_page + page - BYTES : open_page;
}

static void build(unsigned flags)
{
    memset(memory, DIRT, BYTES);
    region = mymalloc_region_create(memory, BYTES, flags);
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = mymalloc_region_allocate(region, 1 + 7 * i);
        assert_non_null(blocks[i]);
    }
    mymalloc_region_resize(region, blocks[9], 20);
    for (size_t i = 1; i < BLOCKS; i += 3) {
        assert_int_equal(mymalloc_region_free(region, blocks[i]), MYMALLOC_REGION_OK);
    }
}

static enum mymalloc_region_status status_after_damage_at(const void *address)
{
    switch (mymalloc_region_classify(region, address)) {
    case MYMALLOC_REGION_ADDRESS_CONTROL:
        return MYMALLOC_REGION_CONTROL_DAMAGED;
    case MYMALLOC_REGION_ADDRESS_FENCE:
        return MYMALLOC_REGION_FENCE_DAMAGED;
    default:
        return MYMALLOC_REGION_OK;
    }
}

enum { ALLOCATE, FREE, SHRINK, GROW, CHANGE_KINDS };

/* Makes one call, and holds it to changing nothing if it fails. */
static bool try_change(size_t kind, size_t index)
{
    unsigned char before[BYTES];
    memcpy(before, memory, BYTES);
    bool done = false;
    if (kind == ALLOCATE) {
        done = mymalloc_region_allocate(region, 1 + 9 * index) != NULL;
    } else if (kind == FREE) {
        done = mymalloc_region_free(region, blocks[index]) == MYMALLOC_REGION_OK;
    } else {
        done = mymalloc_region_resize(region, blocks[index], kind == SHRINK ? 1 : 130) != NULL;
    }
    assert_true(done || memcmp(before, memory, BYTES) == 0);
    return done;
}

TEST(every_value_of_every_header_and_fence_byte_is_detected_and_can_be_undone)
{
    place_buffer(true);
    build(0);
    for (size_t at = 0; at < BYTES; at++) {
        enum mymalloc_region_status expected = status_after_damage_at(memory + at);
        unsigned last = expected == MYMALLOC_REGION_OK ? 1 : UINT8_MAX;
        for (unsigned change = 1; change <= last; change++) {
            memory[at] ^= change;
            assert_int_equal(mymalloc_region_validate(region), expected);
            memory[at] ^= change;
        }
        assert_int_equal(mymalloc_region_validate(region), MYMALLOC_REGION_OK);
    }
}

TEST(with_check_all_any_damaged_byte_stops_every_call)
{
    place_buffer(true);
    build(MYMALLOC_REGION_CHECK_ALL);
    for (size_t at = 0; at < BYTES; at++) {
        if (status_after_damage_at(memory + at) != MYMALLOC_REGION_OK) {
            flip(memory + at);
            for (size_t kind = 0; kind < CHANGE_KINDS; kind++) {
                assert_false(try_change(kind, 6));
            }
            assert_int_equal(mymalloc_region_classify(region, blocks[0]),
                             MYMALLOC_REGION_ADDRESS_DAMAGED);
            assert_int_not_equal(mymalloc_region_dump(region, NULL, NULL), MYMALLOC_REGION_OK);
            flip(memory + at);
        }
    }
}

/* A call that passes damage by must neither spread it, nor seal it in, nor write over it. */
TEST(no_call_hides_or_spreads_a_damaged_byte)
{
    unsigned char sound[BYTES];
    place_buffer(true);
    build(0);
    memcpy(sound, memory, BYTES);
    for (size_t at = 0; at < BYTES; at++) {
        enum mymalloc_region_status expected = status_after_damage_at(memory + at);
        for (size_t i = 0; expected != MYMALLOC_REGION_OK && i < CHANGE_KINDS * BLOCKS; i++) {
            flip(memory + at);
            if (try_change(i % CHANGE_KINDS, i / CHANGE_KINDS)) {
                assert_int_equal(mymalloc_region_validate(region), expected);
                flip(memory + at);
                assert_int_equal(mymalloc_region_validate(region), MYMALLOC_REGION_OK);
            }
            memcpy(memory, sound, BYTES);
        }
    }
}

static void use_at_random(uint64_t *seed)
{
    for (size_t i = 0; i < 12; i++) {
        try_change(random_below(seed, CHANGE_KINDS), random_below(seed, BLOCKS));
    }
    mymalloc_region_classify(region, memory + random_below(seed, BYTES));
    mymalloc_region_dump(region, NULL, NULL);
    mymalloc_region_validate(region);
}

/* Noise, one repeated byte, bytes from elsewhere, or the same bytes as they were earlier. */
static void damage_at_random(uint64_t *seed, const unsigned char *earlier)
{
    size_t size = 1 + random_below(seed, random_below(seed, 2) == 0 ? 64 : BYTES / 2);
    size_t at = random_below(seed, BYTES - size + 1);
    switch (random_below(seed, 6)) {
    case 0:
        for (size_t i = 0; i < size; i++) {
            memory[at + i] = (unsigned char)random_next(seed);
        }
        break;
    case 1:
        memset(memory + at, (int)random_below(seed, 16) * 0x11, size);
        break;
    case 2:
        memmove(memory + at, memory + random_below(seed, BYTES - size), size);
        break;
    default:
        memcpy(memory + at, earlier + at, size);
    }
}

TEST(no_call_crashes_or_loops_on_random_damage)
{
    unsigned char earlier[BYTES];
    for (uint64_t round = 0; round < 20000; round++) {
        uint64_t seed = round;
        place_buffer(round % 2 == 0);
        build(round % 8 == 0 ? MYMALLOC_REGION_CHECK_ALL : 0);
        memcpy(earlier, memory, BYTES);
        use_at_random(&seed);
        for (size_t i = 0; i < 3; i++) {
            damage_at_random(&seed, earlier);
            use_at_random(&seed);
        }
        if (mymalloc_region_reset(region) == MYMALLOC_REGION_OK) {
            assert_int_equal(stats_of(region).free_blocks, 1);
        }
    }
}

TEST(damaged_control_data_outranks_an_earlier_damaged_fence)
{
    place_buffer(true);
    build(0);
    flip(blocks[0] - 1);
    flip(blocks[BLOCKS - 1] - FENCE - 1);
    assert_int_equal(mymalloc_region_validate(region), MYMALLOC_REGION_CONTROL_DAMAGED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_value_of_every_header_and_fence_byte_is_detected_and_can_be_undone),
        cmocka_unit_test(with_check_all_any_damaged_byte_stops_every_call),
        cmocka_unit_test(no_call_hides_or_spreads_a_damaged_byte),
        cmocka_unit_test(no_call_crashes_or_loops_on_random_damage),
        cmocka_unit_test(damaged_control_data_outranks_an_earlier_damaged_fence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
