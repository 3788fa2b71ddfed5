/* Resident memory falls after a burst, with no further call. */
#include "base/options/options.h"
#include "memory/blocks.h"
#include "support/clock.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define BURST (64 * MIB)

static const size_t sizes[] = {40, 300, 3000, 40 * KIB, 200 * KIB, 3 * MIB};
static size_t size;
static size_t resident_at_start;
static void (*scenario)(void);

static void play_and_measure(void)
{
    resident_at_start = resident_bytes();
    scenario();
    /* The floor, and the frames that hold the survivors and the end of the heap. */
    REQUIRE(resident_bytes() < resident_at_start + 10 * MIB);
    require_sound_heap();
}

static void assert_little_stays_after(void (*body)(void))
{
    scenario = body;
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        size = sizes[i];
        assert_child_passes(play_and_measure);
    }
}

static void burst_under_a_survivor(void)
{
    struct blocks blocks = blocks_fill(BURST, size);
    REQUIRE(malloc(100 * KIB) != NULL && resident_bytes() > BURST / 10 * 9);
    blocks_free(blocks, 0);
}

static void shuffled_burst(void)
{
    struct blocks blocks = blocks_fill(BURST, size);
    blocks_shuffle(blocks);
    blocks_free(blocks, 0);
}

static void two_bursts(void)
{
    burst_under_a_survivor();
    shuffled_burst();
}

static void *fill(void *blocks)
{
    *(struct blocks *)blocks = blocks_fill(BURST, size);
    return NULL;
}

static void burst_of_another_thread(void)
{
    struct blocks blocks;
    free(malloc(1));
    run_in_thread(fill, &blocks);
    blocks_free(blocks, 0);
}

static void *run_shuffled_burst(void *unused)
{
    shuffled_burst();
    /* Before the thread's end empties its cache. */
    REQUIRE(resident_bytes() < resident_at_start + 10 * MIB);
    return unused;
}

/* Its first blocks come from a side arena, and the rest from the main one. */
static void shuffled_burst_in_a_worker(void)
{
    free(malloc(1));
    run_in_thread(run_shuffled_burst, NULL);
}

static void burst_in_mapped_segments(void)
{
    fail_calls_of(CALL_SBRK, true);
    burst_under_a_survivor();
}

TEST(after_a_burst_under_a_survivor)
{
    assert_little_stays_after(burst_under_a_survivor);
}

TEST(after_a_burst_freed_in_random_order)
{
    assert_little_stays_after(shuffled_burst);
}

TEST(after_a_worker_freed_its_burst_in_random_order)
{
    assert_little_stays_after(shuffled_burst_in_a_worker);
}

TEST(after_two_bursts)
{
    assert_little_stays_after(two_bursts);
}

TEST(after_freeing_the_burst_of_another_thread)
{
    assert_little_stays_after(burst_of_another_thread);
}

TEST(after_a_burst_in_mapped_segments)
{
    assert_little_stays_after(burst_in_mapped_segments);
}

CHILD_TEST(pages_go_back_from_between_survivors)
{
    size_t before = resident_bytes();
    blocks_free(blocks_fill(BURST, 200), 500);
    REQUIRE(resident_bytes() < before + BURST / 2);
    /* Those that share a run with a survivor follow when they have stayed free. */
    for (size_t i = 0; i < 200; i++) {
        clock_seconds += i % 40 == 0;
        free(malloc(200 * KIB));
    }
    REQUIRE(resident_bytes() < before + BURST / 8);
}

CHILD_TEST(after_buffers_were_replaced_at_random)
{
    size_t before = resident_bytes();
    char *buffers[32] = {0};
    uint64_t seed = 1;
    for (size_t i = 0; i < 600; i++) {
        size_t size = MIB + random_below(&seed, 8 * MIB);
        free(buffers[i % COUNT_OF(buffers)]);
        buffers[i % COUNT_OF(buffers)] = memset(malloc(size), 'x', size);
    }
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        free(buffers[i]);
    }
    REQUIRE(resident_bytes() < before + 32 * MIB);
}

CHILD_TEST(a_page_that_was_left_locked_holds_back_little)
{
    size_t before = resident_bytes();
    STORE(options.retain, 2 * BURST);
    struct blocks blocks = blocks_fill(BURST, 3000);
    REQUIRE(malloc(100 * KIB) != NULL && mlock(blocks.all[10], 1) == 0);
    blocks_free(blocks, 0);
    malloc_trim(0);
    REQUIRE(resident_bytes() < before + MIB);
    require_sound_heap();
}

static void *allocate_a_little(void *unused)
{
    (void)unused;
    return malloc(100);
}

CHILD_TEST(malloc_trim_returns_the_unused_rest_of_a_huge_page)
{
    options.huge_pages = HUGE_PAGES_ALWAYS;
    blocks_fill(4 * MIB, 100);
    malloc_trim(0);
    size_t before = resident_bytes();
    REQUIRE(run_in_thread(allocate_a_little, NULL) != NULL);
    malloc_trim(0);
    REQUIRE(resident_bytes() < before + 128 * KIB);
}

CHILD_TEST(malloc_trim_returns_what_was_being_kept)
{
    size_t before = resident_bytes();
    STORE(options.retain, 4 * BURST);
    blocks_free(blocks_fill(BURST, 200 * KIB), 0);
    size = 300;
    burst_under_a_survivor();
    REQUIRE(resident_bytes() > before + BURST);
    REQUIRE(malloc_trim(0) == 1 && resident_bytes() < before + 512 * KIB);
}

CHILD_TEST(a_fixed_retention_is_a_ceiling)
{
    size_t before = resident_bytes();
    STORE(options.retain, 16 * MIB);
    for (size_t round = 0; round < 10; round++) {
        blocks_free(blocks_fill(BURST / 2, round % 2 == 0 ? 200 * KIB : 3000), 0);
        REQUIRE(resident_bytes() < before + 19 * MIB);
    }
}

CHILD_TEST(with_no_retention_every_mapping_is_unmapped_in_its_free)
{
    STORE(options.retain, 0);
    for (size_t round = 1; round <= 20; round++) {
        free(memset(malloc(MIB), 1, MIB));
        REQUIRE(calls_of(CALL_MUNMAP) == round);
    }
}

CHILD_TEST(calloc_touches_neither_fresh_pages_nor_returned_ones)
{
    options.huge_pages = HUGE_PAGES_NEVER;
    size = 40 * KIB;
    burst_under_a_survivor();
    size_t before = resident_bytes();
    for (size_t i = 0; i < 1000; i++) {
        REQUIRE(calloc(120, KIB) != NULL && calloc(1, MIB) != NULL);
    }
    /* A page for each header, and one more where a chunk's tags straddle two. */
    REQUIRE(resident_bytes() < before + 3000 * (size_t)getpagesize() + 4 * MIB);
}

CHILD_TEST(calloc_is_right_when_pages_cannot_be_returned)
{
    fail_calls_of(CALL_MADVISE, true);
    size = 40 * KIB;
    burst_under_a_survivor();
    for (size_t i = 0; i < 500; i++) {
        REQUIRE(is_filled_with(calloc(100, KIB), 0, 100 * KIB));
    }
}

CHILD_TEST(pages_go_back_from_between_the_survivors_of_a_shuffled_burst)
{
    size_t before = resident_bytes();
    struct blocks blocks = blocks_fill(100 * MIB, 2000);
    blocks_shuffle(blocks);
    for (size_t i = blocks.count / 100; i < blocks.count; i++) {
        free(blocks.all[i]);
    }
    REQUIRE(resident_bytes() < before + 40 * MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_a_burst_under_a_survivor),
        cmocka_unit_test(after_a_burst_freed_in_random_order),
        cmocka_unit_test(after_a_worker_freed_its_burst_in_random_order),
        cmocka_unit_test(after_two_bursts),
        cmocka_unit_test(after_freeing_the_burst_of_another_thread),
        cmocka_unit_test(after_a_burst_in_mapped_segments),
        cmocka_unit_test(pages_go_back_from_between_survivors),
        cmocka_unit_test(after_buffers_were_replaced_at_random),
        cmocka_unit_test(a_page_that_was_left_locked_holds_back_little),
        cmocka_unit_test(malloc_trim_returns_the_unused_rest_of_a_huge_page),
        cmocka_unit_test(malloc_trim_returns_what_was_being_kept),
        cmocka_unit_test(a_fixed_retention_is_a_ceiling),
        cmocka_unit_test(with_no_retention_every_mapping_is_unmapped_in_its_free),
        cmocka_unit_test(calloc_touches_neither_fresh_pages_nor_returned_ones),
        cmocka_unit_test(calloc_is_right_when_pages_cannot_be_returned),
        cmocka_unit_test(pages_go_back_from_between_the_survivors_of_a_shuffled_burst),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
