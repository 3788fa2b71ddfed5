/* Splitting, merging and choosing, below the caches. Each test has a fresh heap. */
#include "base/options/options.h"
#include "core/block/reclaim.h"
#include "core/heap/segment.h"
#include "harness/chunks.h"

#include <unistd.h>

CHILD_TEST(chunks_are_cut_one_after_another_from_under_the_break)
{
    char *first = take(48);
    REQUIRE(take(1024) == first + 48);
    REQUIRE(fast_range_holds(first + HEADER_SIZE) && first < (char *)sbrk(0));
}

CHILD_TEST(a_chunk_merges_with_both_neighbours)
{
    char *low = take(96);
    char *middle = take(208);
    char *high = take(304);
    take(32);
    give(low);
    give(high);
    give(middle);
    require_sound_heap();
    REQUIRE(take(96 + 208 + 304) == low);
}

CHILD_TEST(the_smallest_fit_serves_and_the_top_serves_last)
{
    char *large = take(4112);
    take(32);
    char *small = take(512);
    char *last = take(32);
    give(small);
    give(large);
    REQUIRE(take(400) == small);
    REQUIRE(take(400) == large);
    REQUIRE(take(8208) == last + 32);
}

CHILD_TEST(the_rest_of_a_split_chunk_serves_again)
{
    char *whole = take(1024);
    take(32);
    give(whole);
    REQUIRE(take(1024 - 64) == whole);
    REQUIRE(take(64) == whole + 1024 - 64);
}

CHILD_TEST(a_rest_too_small_to_serve_is_not_lost)
{
    char *whole = take(128);
    take(32);
    give(whole);
    REQUIRE(take(112) == whole);
    require_sound_heap();
    give(whole);
    REQUIRE(take(128) == whole);
}

CHILD_TEST(the_top_grows_and_is_trimmed)
{
    char *chunks[200];
    STORE(options.retain, MIB);
    char *before = sbrk(0);
    for (size_t i = 0; i < COUNT_OF(chunks); i++) {
        chunks[i] = take(65552);
    }
    REQUIRE((char *)sbrk(0) >= before + COUNT_OF(chunks) * 65552);
    for (size_t i = 0; i < COUNT_OF(chunks); i++) {
        give(chunks[i]);
        reclaim_if_due(0);
    }
    REQUIRE((char *)sbrk(0) < before + 3 * MIB);
    require_sound_heap();
}

CHILD_TEST(a_side_arena_takes_frames_under_the_break_and_gives_them_back)
{
    take(32);
    struct arena *side = heap_open_arena(1);
    char *chunks[100];
    for (size_t i = 0; i < COUNT_OF(chunks); i++) {
        chunks[i] = take_from(side, 32784);
        REQUIRE(arena_of((struct chunk *)chunks[i]) == side);
        REQUIRE(fast_range_holds(chunks[i] + HEADER_SIZE));
    }
    require_sound_heap();
    for (size_t i = 0; i < COUNT_OF(chunks); i++) {
        give(chunks[i]);
    }
    reclaim_all(0);
    REQUIRE(side->size == 0);
    require_sound_heap();
}

CHILD_TEST(an_idle_arena_lends_its_holes_before_the_heap_grows)
{
    static char *chunks[16000];
    for (size_t i = 0; i < COUNT_OF(chunks); i++) {
        chunks[i] = take(1024);
    }
    for (size_t i = 0; i < COUNT_OF(chunks); i += 2) {
        give(chunks[i]);
    }
    char *before = sbrk(0);
    for (size_t i = 0; i < COUNT_OF(chunks) / 2; i++) {
        take_from(heap_open_arena(1), 1024);
    }
    REQUIRE((char *)sbrk(0) <= before + 6 * MIB);
    require_sound_heap();
}

static char *take_aligned(size_t alignment)
{
    struct arena *arena = MAIN_ARENA;
    struct order order = order_for_class(class_of_request(64 * KIB), alignment);
    REQUIRE(heap_take(&arena, &order));
    return (char *)batch_pop(&order.batch, order.size_class, 64 * KIB);
}

CHILD_TEST(an_aligned_order_finds_a_fitting_hole_behind_ones_that_do_not_fit)
{
    char *fitting = take_aligned(8192);
    take(65552);
    char *others[5];
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        others[i] = take(65552);
        take(65552);
    }
    give(fitting);
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        give(others[i]);
    }
    REQUIRE(take_aligned(8192) == fitting);
}

static void *take_one_from(void *home)
{
    struct order order = order_for_class(CLASS_FIRST, ALIGNMENT);
    REQUIRE(heap_take(home, &order));
    return NULL;
}

CHILD_TEST(a_thread_that_meets_another_at_the_lock_moves_on)
{
    struct arena *taken = heap_open_arena(MAX_ARENA_PAIRS - 1);
    struct arena *home = taken;
    REQUIRE(mallopt(M_ARENA_MAX, 2) == 1);
    take_from(heap_open_arena(0), 32);
    take_from(heap_open_arena(1), 32);
    lock_acquire(&taken->lock);
    run_in_thread(take_one_from, &home);
    lock_release(&taken->lock);
    REQUIRE(home->index / 2 < 2);
}

CHILD_TEST(an_empty_mapped_segment_is_unmapped)
{
    fail_calls_of(CALL_SBRK, true);
    char *chunk = take(64);
    REQUIRE(segments_hold(chunk + HEADER_SIZE) && !fast_range_holds(chunk + HEADER_SIZE));
    give(chunk);
    reclaim_all(0);
    REQUIRE(!segments_hold(chunk + HEADER_SIZE));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chunks_are_cut_one_after_another_from_under_the_break),
        cmocka_unit_test(a_chunk_merges_with_both_neighbours),
        cmocka_unit_test(the_smallest_fit_serves_and_the_top_serves_last),
        cmocka_unit_test(the_rest_of_a_split_chunk_serves_again),
        cmocka_unit_test(a_rest_too_small_to_serve_is_not_lost),
        cmocka_unit_test(the_top_grows_and_is_trimmed),
        cmocka_unit_test(a_side_arena_takes_frames_under_the_break_and_gives_them_back),
        cmocka_unit_test(an_idle_arena_lends_its_holes_before_the_heap_grows),
        cmocka_unit_test(an_aligned_order_finds_a_fitting_hole_behind_ones_that_do_not_fit),
        cmocka_unit_test(a_thread_that_meets_another_at_the_lock_moves_on),
        cmocka_unit_test(an_empty_mapped_segment_is_unmapped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
