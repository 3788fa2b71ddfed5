/*
 * What the kernel is told about huge pages. The advice is the same whether the system's setting is
 * always, madvise or never, so these tests hold under all three.
 */
#include "base/options/options.h"
#include "core/pages/frame.h"
#include "memory/blocks.h"

#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

enum told { UNADVISED, HUGE_PAGES, SMALL_PAGES };

static enum told advice_at(const void *address)
{
    FILE *areas = fopen("/proc/self/smaps", "r");
    char line[512];
    bool inside = false;
    while (fgets(line, sizeof line, areas) != NULL && !(inside && strstr(line, "VmFlags:"))) {
        char *rest = NULL;
        uintptr_t start = strtoul(line, &rest, 16);
        if (*rest == '-') {
            struct range area = {start, strtoul(rest + 1, NULL, 16)};
            inside = range_contains(area, (uintptr_t)address);
        }
    }
    fclose(areas);
    if (strstr(line, " hg") != NULL) {
        return HUGE_PAGES;
    }
    return strstr(line, " nh") != NULL ? SMALL_PAGES : UNADVISED;
}

static enum told advice_for_last_of(struct blocks blocks)
{
    return advice_at(blocks.all[blocks.count - 1]);
}

/* Allocates blocks, writes only to their start, and returns the last. */
static char *allocate_sparse(size_t count, size_t size)
{
    char *block = NULL;
    for (size_t i = 0; i < count; i++) {
        block = memset(malloc(size), 1, 100);
    }
    return block;
}

CHILD_TEST(a_small_program_gets_none)
{
    size_t before = resident_bytes();
    REQUIRE(advice_for_last_of(blocks_fill(MIB / 2, 100)) != HUGE_PAGES);
    REQUIRE(resident_bytes() < before + MIB);
}

CHILD_TEST(a_heap_of_small_blocks_gets_them)
{
    REQUIRE(advice_for_last_of(blocks_fill(16 * MIB, 100)) == HUGE_PAGES);
}

CHILD_TEST(a_heap_of_larger_blocks_gets_them_if_they_are_filled)
{
    struct blocks blocks = blocks_fill(40 * MIB, 40 * KIB);
    size_t huge = 0;
    for (size_t i = 0; i < blocks.count; i++) {
        huge += advice_at(blocks.all[i]) == HUGE_PAGES;
    }
    REQUIRE(huge > blocks.count / 2);
}

CHILD_TEST(a_sparse_heap_is_not_inflated)
{
    size_t before = resident_bytes();
    REQUIRE(advice_at(allocate_sparse(2000, 100 * KIB)) == SMALL_PAGES);
    REQUIRE(resident_bytes() < before + 2000 * 2 * page_size);
}

CHILD_TEST(frames_that_lost_pages_are_not_filled_up_again)
{
    struct blocks blocks = blocks_fill(32 * MIB, 100);
    char *survivor = blocks.all[blocks.count / 2 / 1000 * 1000];
    blocks_free(blocks, 1000);
    malloc_trim(0);
    REQUIRE(advice_at(survivor) == SMALL_PAGES);
}

CHILD_TEST(filled_buffers_get_them)
{
    struct blocks blocks = blocks_fill(200 * MIB, 4 * MIB);
    for (size_t i = 0; i < blocks.count; i++) {
        REQUIRE(advice_at(blocks.all[i]) == HUGE_PAGES);
    }
}

CHILD_TEST(sparse_buffers_cost_nothing_before_anything_was_filled)
{
    size_t before = resident_bytes();
    REQUIRE(advice_at(allocate_sparse(100, 4 * MIB)) == SMALL_PAGES);
    REQUIRE(resident_bytes() < before + MIB);
}

static void scatter_writes(size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        char *table = calloc(1, size);
        for (size_t at = 0; at < size; at += MIB + 12345) {
            table[at] = 1;
        }
    }
}

CHILD_TEST(wrong_bets_after_filled_buffers_cost_a_bounded_amount)
{
    blocks_fill(150 * MIB, 100 * MIB);
    blocks_fill(100 * MIB, 4 * MIB);
    size_t before = resident_bytes();
    scatter_writes(1, 1024 * MIB);
    scatter_writes(100, 10 * MIB);
    allocate_sparse(1000, 100 * KIB);
    allocate_sparse(1000, 300 * KIB);
    REQUIRE(resident_bytes() < before + 128 * MIB);
}

static size_t mixed_size;

static void fill_one_block_in_three(void)
{
    enum { FILLED_MIB = 100 };
    uint64_t seed = 1;
    size_t before = resident_bytes();
    size_t written = 0;
    while (written < FILLED_MIB * MIB) {
        size_t size = random_below(&seed, 3) == 0 ? mixed_size : 1;
        memset(malloc(mixed_size), 1, size);
        written += align_up(size, page_size);
    }
    /* The sparse blocks come to 200 MiB. */
    REQUIRE(resident_bytes() < before + written + 50 * MIB);
}

TEST(filled_blocks_do_not_keep_paying_for_sparse_ones_among_them)
{
    static const size_t sizes[] = {64 * KIB, 100 * KIB, 500 * KIB, 3 * MIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        mixed_size = sizes[i];
        assert_child_passes(fill_one_block_in_three);
    }
}

CHILD_TEST(nor_do_they_when_they_come_in_a_pattern)
{
    size_t before = resident_bytes();
    for (size_t i = 0; i < 1600; i++) {
        memset(malloc(64 * KIB), 1, 64 * KIB);
        allocate_sparse(3, 64 * KIB);
    }
    /* 100 MiB are filled, and the sparse blocks come to 300. */
    REQUIRE(resident_bytes() < before + 200 * MIB);
}

CHILD_TEST(a_bare_majority_of_small_blocks_does_not_speak_for_sparse_ones)
{
    size_t before = resident_bytes();
    for (size_t i = 0; i < 1000; i++) {
        allocate_sparse(110, KIB);
        allocate_sparse(1, 100 * KIB);
    }
    REQUIRE(resident_bytes() < before + 150 * MIB);
}

CHILD_TEST(an_unused_scratch_buffer_does_not_cost_the_filled_ones_theirs)
{
    size_t huge = 0;
    for (size_t i = 0; i < 30; i++) {
        char *scratch = allocate_sparse(1, 32 * MIB);
        huge += advice_at((char *)memset(malloc(4 * MIB), 1, 4 * MIB) + MIB) == HUGE_PAGES;
        free(scratch);
    }
    REQUIRE(huge > 25);
}

CHILD_TEST(buffers_that_are_filled_only_after_several_were_allocated_get_them)
{
    size_t huge = 0;
    for (size_t round = 0; round < 10; round++) {
        char *buffers[6];
        for (size_t i = 0; i < COUNT_OF(buffers); i++) {
            buffers[i] = malloc(4 * MIB);
        }
        for (size_t i = 0; i < COUNT_OF(buffers); i++) {
            huge += advice_at((char *)memset(buffers[i], 1, 4 * MIB) + MIB) == HUGE_PAGES;
        }
    }
    REQUIRE(huge > 45);
}

CHILD_TEST(a_program_that_turns_to_filling_its_buffers_gets_them_again)
{
    allocate_sparse(1000, 4 * MIB);
    REQUIRE(advice_for_last_of(blocks_fill(40 * MIB, 4 * MIB)) == HUGE_PAGES);
}

CHILD_TEST(a_giant_gets_them_only_after_two_that_were_filled)
{
    for (size_t i = 0; i < 3; i++) {
        char *giant = memset(malloc(70 * MIB), 1, 70 * MIB);
        REQUIRE(advice_at(giant) == (i < 2 ? SMALL_PAGES : HUGE_PAGES));
        free(giant);
    }
}

CHILD_TEST(a_buffer_that_grows_while_full_gets_them)
{
    char *buffer = realloc(memset(malloc(2 * MIB), 1, 2 * MIB), 8 * MIB);
    REQUIRE(advice_at(buffer) == HUGE_PAGES && is_filled_with(buffer, 1, 2 * MIB));
    REQUIRE(advice_at(realloc(buffer, 512 * MIB)) == SMALL_PAGES);
    REQUIRE(advice_at(realloc(allocate_sparse(1, MIB), 100 * MIB)) == SMALL_PAGES);
}

CHILD_TEST(never_means_never)
{
    options.huge_pages = HUGE_PAGES_NEVER;
    REQUIRE(advice_for_last_of(blocks_fill(16 * MIB, 100)) == SMALL_PAGES);
    REQUIRE(advice_for_last_of(blocks_fill(24 * MIB, 4 * MIB)) == SMALL_PAGES);
}

CHILD_TEST(small_mappings_share_frames_once_others_were_filled)
{
    REQUIRE(advice_at(allocate_sparse(100, 300 * KIB)) == SMALL_PAGES);
    struct blocks blocks = blocks_fill(16 * MIB, 200 * KIB);
    REQUIRE(advice_for_last_of(blocks) == HUGE_PAGES);
    size_t before = resident_bytes();
    REQUIRE(advice_at(allocate_sparse(300, 300 * KIB)) == SMALL_PAGES);
    REQUIRE(resident_bytes() < before + 32 * MIB);
}

CHILD_TEST(always_needs_no_evidence)
{
    options.huge_pages = HUGE_PAGES_ALWAYS;
    REQUIRE(advice_at(allocate_sparse(100, 100 * KIB)) == HUGE_PAGES);
    REQUIRE(advice_at(allocate_sparse(1, 4 * MIB)) == HUGE_PAGES);
}

CHILD_TEST(nothing_is_wasted_when_the_kernel_gives_none)
{
    REQUIRE(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0);
    size_t before = resident_bytes();
    blocks_fill(16 * MIB, 400);
    blocks_fill(48 * MIB, 2 * MIB);
    REQUIRE(resident_bytes() < before + 70 * MIB);
}

CHILD_TEST(a_few_large_unfilled_blocks_do_not_speak_for_a_filled_heap)
{
    size_t huge = 0;
    for (size_t i = 0; i < 40; i++) {
        allocate_sparse(1, 30 * KIB);
        huge += advice_for_last_of(blocks_fill(MIB, 10 * KIB)) == HUGE_PAGES;
    }
    REQUIRE(huge > 25);
}

CHILD_TEST(a_small_mapping_is_kept_while_it_shares_a_huge_page)
{
    blocks_fill(16 * MIB, 100);
    char *block = malloc(200 * KIB);
    char *sibling = malloc(200 * KIB);
    REQUIRE(advice_at(block) == HUGE_PAGES);
    size_t calls = calls_made();
    free(block);
    REQUIRE(calls_made() == calls);
    calls = calls_of(CALL_MUNMAP);
    free(sibling);
    REQUIRE(calls_of(CALL_MUNMAP) == calls + 1);
}

CHILD_TEST(a_short_tail_takes_no_huge_page)
{
    blocks_fill(16 * MIB, 100);
    size_t before = resident_bytes();
    REQUIRE(advice_at(memset(malloc(4 * MIB), 1, 4 * MIB)) == HUGE_PAGES);
    REQUIRE(resident_bytes() < before + 5 * MIB);
}

CHILD_TEST(frames_that_go_back_untouched_cost_no_credit)
{
    blocks_fill(8 * MIB, 100);
    for (size_t i = 0; i < 8; i++) {
        char *block = memset(malloc(200 * KIB), 1, 200 * KIB);
        REQUIRE(advice_at(block) == HUGE_PAGES);
        free(block);
        malloc_trim(0);
    }
}

int main(void)
{
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0 || getpagesize() != 4096) {
        puts("this kernel has no transparent huge pages of a usable size");
        return 0;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_program_gets_none),
        cmocka_unit_test(a_heap_of_small_blocks_gets_them),
        cmocka_unit_test(a_heap_of_larger_blocks_gets_them_if_they_are_filled),
        cmocka_unit_test(a_sparse_heap_is_not_inflated),
        cmocka_unit_test(frames_that_lost_pages_are_not_filled_up_again),
        cmocka_unit_test(filled_buffers_get_them),
        cmocka_unit_test(sparse_buffers_cost_nothing_before_anything_was_filled),
        cmocka_unit_test(wrong_bets_after_filled_buffers_cost_a_bounded_amount),
        cmocka_unit_test(filled_blocks_do_not_keep_paying_for_sparse_ones_among_them),
        cmocka_unit_test(nor_do_they_when_they_come_in_a_pattern),
        cmocka_unit_test(a_bare_majority_of_small_blocks_does_not_speak_for_sparse_ones),
        cmocka_unit_test(an_unused_scratch_buffer_does_not_cost_the_filled_ones_theirs),
        cmocka_unit_test(buffers_that_are_filled_only_after_several_were_allocated_get_them),
        cmocka_unit_test(a_program_that_turns_to_filling_its_buffers_gets_them_again),
        cmocka_unit_test(a_giant_gets_them_only_after_two_that_were_filled),
        cmocka_unit_test(a_buffer_that_grows_while_full_gets_them),
        cmocka_unit_test(never_means_never),
        cmocka_unit_test(small_mappings_share_frames_once_others_were_filled),
        cmocka_unit_test(always_needs_no_evidence),
        cmocka_unit_test(nothing_is_wasted_when_the_kernel_gives_none),
        cmocka_unit_test(a_few_large_unfilled_blocks_do_not_speak_for_a_filled_heap),
        cmocka_unit_test(a_small_mapping_is_kept_while_it_shares_a_huge_page),
        cmocka_unit_test(a_short_tail_takes_no_huge_page),
        cmocka_unit_test(frames_that_go_back_untouched_cost_no_credit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
