/* mallopt, malloc_trim and the four views of the totals. */
#include "core/heap/arena.h"
#include "harness/harness.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

CHILD_TEST(mallinfo_follows_chunks_and_mappings)
{
    void *small = malloc(1000);
    void *large = malloc(MIB);
    struct mallinfo2 info = mallinfo2();
    REQUIRE(info.uordblks == 1008 && info.arena == info.uordblks + info.fordblks);
    REQUIRE(info.hblks == 1 && info.hblkhd == MIB + page_size);
    REQUIRE(info.ordblks == 1 && info.keepcost == info.fordblks);
    REQUIRE(mallinfo().uordblks == 1008 && mallinfo().hblks == 1);
    free(small);
    free(large);
    info = mallinfo2();
    REQUIRE(info.uordblks == 0 && info.hblks == 0 && info.hblkhd == 0);
}

CHILD_TEST(mallinfo_counts_cached_chunks_as_free)
{
    warm_cache_for(100);
    struct mallinfo2 info = mallinfo2();
    REQUIRE(info.uordblks == 0 && info.smblks != 0 && info.fsmblks == info.smblks * 112);
}

static void print_statistics(void)
{
    REQUIRE(malloc(1000) != NULL);
    free(malloc(MIB));
    malloc_stats();
    REQUIRE(malloc_info(0, stdout) == 0);
    REQUIRE(malloc_info(1, stdout) == -1 && errno == EINVAL);
}

TEST(malloc_stats_and_malloc_info_print_true_figures)
{
    const struct outcome *outcome = run_in_child(print_statistics);
    assert_int_equal(outcome->signal, 0);
    assert_non_null(strstr(outcome->output, "in use bytes     =       1008\nTotal (incl. mmap):"));
    assert_non_null(strstr(outcome->output, "max mmap regions =          1\n"));
    assert_non_null(strstr(outcome->output, "<malloc version=\"1\">\n<heap nr=\"0\">\n"));
    assert_non_null(strstr(outcome->output, "<total type=\"mmap\" count=\"0\" size=\"0\"/>"));
}

CHILD_TEST(malloc_trim_lowers_the_break_and_says_whether_it_did_anything)
{
    free(memset(malloc(100 * KIB), 1, 100 * KIB));
    char *before = sbrk(0);
    REQUIRE(malloc_trim(0) == 1 && (char *)sbrk(0) < before);
    REQUIRE(malloc_trim(0) == 0 && mallinfo2().keepcost <= 2 * page_size);
}

CHILD_TEST(malloc_trim_leaves_its_pad)
{
    free(malloc(120 * KIB));
    malloc_trim(70 * KIB);
    REQUIRE(mallinfo2().keepcost >= 70 * KIB && mallinfo2().keepcost <= 71 * KIB + page_size);
}

CHILD_TEST(mallopt_refuses_only_what_glibc_refuses)
{
    static const int values[] = {INT_MIN, -1, 0, 160, 161, 64 << 20, INT_MAX, 1};
    for (int parameter = M_ARENA_MAX - 1; parameter <= M_KEEP + 1; parameter++) {
        for (size_t i = 0; i < COUNT_OF(values); i++) {
            bool refused = parameter == M_MXFAST && (values[i] < 0 || values[i] > 160);
            REQUIRE(mallopt(parameter, values[i]) == !refused);
            void *block = malloc(200 * KIB);
            REQUIRE(block != NULL);
            free(block);
        }
    }
    require_sound_heap();
}

CHILD_TEST(the_mapping_threshold_moves_both_ways)
{
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 4096) == 1);
    REQUIRE(malloc(5000) != NULL && mallinfo2().hblks == 1);
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 4 << 20) == 1);
    REQUIRE(malloc(MIB) != NULL && mallinfo2().hblks == 1 && mallinfo2().uordblks > MIB);
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 1 << 30) == 1);
    REQUIRE(malloc(40 * MIB) != NULL && mallinfo2().hblks == 1);
}

CHILD_TEST(a_low_mapping_threshold_applies_only_where_free_memory_cannot_serve)
{
    free(malloc(100 * KIB));
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 4096) == 1);
    size_t calls = calls_of(CALL_MMAP) + calls_of(CALL_SBRK);
    for (size_t round = 0; round < 1000; round++) {
        free(malloc(5000 + round));
    }
    REQUIRE(calls_of(CALL_MMAP) + calls_of(CALL_SBRK) == calls);
    char *top = sbrk(0);
    for (size_t i = 0; i < 200; i++) {
        REQUIRE(malloc(5000) != NULL);
    }
    REQUIRE(mallinfo2().hblks > 100 && sbrk(0) == top);
}

CHILD_TEST(with_a_threshold_set_each_free_unmaps_its_block)
{
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 128 << 10) == 1);
    for (size_t round = 1; round <= 5; round++) {
        free(malloc(MIB));
        REQUIRE(calls_of(CALL_MUNMAP) == round);
    }
}

CHILD_TEST(mappings_can_be_switched_off)
{
    REQUIRE(mallopt(M_MMAP_MAX, 0) == 1);
    REQUIRE(malloc(10 * MIB) != NULL && mallinfo2().hblks == 0);
}

CHILD_TEST(the_top_pad_is_what_the_heap_grows_by)
{
    REQUIRE(mallopt(M_TOP_PAD, 3 << 20) == 1);
    REQUIRE(malloc(1) != NULL && mallinfo2().keepcost >= 3 * MIB);
}

CHILD_TEST(a_negative_trim_threshold_keeps_everything)
{
    REQUIRE(mallopt(M_TRIM_THRESHOLD, -1) == 1 && mallopt(M_MMAP_MAX, 0) == 1);
    free(memset(malloc(20 * MIB), 1, 20 * MIB));
    REQUIRE(mallinfo2().keepcost >= 20 * MIB);
    /* The top shrinks in steps, until it is within the threshold and two top pads. */
    REQUIRE(mallopt(M_TRIM_THRESHOLD, 1 << 20) == 1 && mallinfo2().keepcost <= MIB + 256 * KIB);
}

static void *allocate(void *unused)
{
    (void)unused;
    return malloc(1);
}

CHILD_TEST(threads_can_be_held_to_one_arena)
{
    REQUIRE(mallopt(M_ARENA_MAX, 1) == 1);
    REQUIRE(allocate(NULL) != NULL && run_in_thread(allocate, NULL) != NULL);
    REQUIRE(LOAD(arena_count) == 2);
    REQUIRE(mallopt(M_ARENA_MAX, 0) == 1);
    REQUIRE(run_in_thread(allocate, NULL) != NULL && LOAD(arena_count) == 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mallinfo_follows_chunks_and_mappings),
        cmocka_unit_test(mallinfo_counts_cached_chunks_as_free),
        cmocka_unit_test(malloc_stats_and_malloc_info_print_true_figures),
        cmocka_unit_test(malloc_trim_lowers_the_break_and_says_whether_it_did_anything),
        cmocka_unit_test(malloc_trim_leaves_its_pad),
        cmocka_unit_test(mallopt_refuses_only_what_glibc_refuses),
        cmocka_unit_test(the_mapping_threshold_moves_both_ways),
        cmocka_unit_test(a_low_mapping_threshold_applies_only_where_free_memory_cannot_serve),
        cmocka_unit_test(with_a_threshold_set_each_free_unmaps_its_block),
        cmocka_unit_test(mappings_can_be_switched_off),
        cmocka_unit_test(the_top_pad_is_what_the_heap_grows_by),
        cmocka_unit_test(a_negative_trim_threshold_keeps_everything),
        cmocka_unit_test(threads_can_be_held_to_one_arena),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
