/*
 * What the kernel is told about huge pages, and what they cost. The advice is the same whatever the
 * system's setting is.
 */
#include "base/options/options.h"
#include "core/pages/frame.h"
#include "memory/areas.h"
#include "memory/blocks.h"

#include <mymalloc.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static bool is_huge(const void *address)
{
    return area_has_flag(address, "hg");
}

static bool is_barred(const void *address)
{
    return area_has_flag(address, "nh");
}

static char *last_of(struct blocks blocks)
{
    return blocks.all[blocks.count - 1];
}

/* Allocates blocks, writes only to their start, and returns the last. */
static char *allocate_barely_used(size_t count, size_t size)
{
    char *block = NULL;
    for (size_t i = 0; i < count; i++) {
        block = memset(malloc(size), 1, 100);
    }
    return block;
}

/* Memory without advice then has small pages, even on a system that is set to `always`. */
static void skip_if_unadvised_memory_is_huge(void)
{
    char setting[64] = "";
    FILE *file = fopen("/sys/kernel/mm/transparent_hugepage/enabled", "r");
    if (file == NULL || fgets(setting, sizeof setting, file) == NULL ||
        strstr(setting, "[always]") != NULL) {
        skip();
    }
    fclose(file);
}

static size_t huge_bytes(void)
{
    struct mymalloc_stats stats;
    mymalloc_get_stats(&stats, sizeof stats);
    return stats.huge_bytes;
}

CHILD_TEST(a_small_program_gets_none)
{
    size_t before = resident_bytes();
    REQUIRE(!is_huge(last_of(blocks_fill(5 * MIB, 100))) && huge_bytes() == 0);
    REQUIRE(resident_bytes() < before + 7 * MIB);
}

CHILD_TEST(a_heap_of_small_blocks_gets_them)
{
    REQUIRE(is_huge(last_of(blocks_fill(32 * MIB, 100))));
    REQUIRE(huge_bytes() > 8 * MIB && huge_bytes() < 40 * MIB);
}

CHILD_TEST(a_forked_child_gets_them_only_once_it_has_filled_memory_of_its_own)
{
    blocks_fill(32 * MIB, 100);
    pid_t child = fork();
    if (child == 0) {
        REQUIRE(!is_huge(last_of(blocks_fill(4 * MIB, 100))));
        REQUIRE(is_huge(last_of(blocks_fill(32 * MIB, 100))));
        _exit(0);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

CHILD_TEST(barely_used_blocks_in_an_arena_stay_out_of_memory)
{
    blocks_fill(32 * MIB, 100);
    size_t before = resident_bytes();
    REQUIRE(is_barred(allocate_barely_used(2000, 100 * KIB)));
    REQUIRE(resident_bytes() < before + 32 * MIB);
}

CHILD_TEST(a_bare_majority_of_small_blocks_does_not_speak_for_barely_used_ones)
{
    size_t before = resident_bytes();
    for (size_t i = 0; i < 500; i++) {
        allocate_barely_used(110, KIB);
        allocate_barely_used(1, 100 * KIB);
    }
    REQUIRE(resident_bytes() < before + 80 * MIB);
}

CHILD_TEST(the_gaps_between_aligned_blocks_stay_out_of_memory)
{
    blocks_fill(32 * MIB, 100);
    size_t before = resident_bytes();
    for (size_t i = 0; i < 2000; i++) {
        memset(aligned_alloc(64 * KIB, 1000), 1, 1000);
    }
    /* They span 125 MiB. */
    REQUIRE(resident_bytes() < before + 40 * MIB);
}

CHILD_TEST(frames_that_lost_pages_are_not_filled_up_again)
{
    struct blocks blocks = blocks_fill(32 * MIB, 100);
    char *survivor = blocks.all[(blocks.count - 1) / 1000 * 1000];
    REQUIRE(is_huge(survivor));
    blocks_free(blocks, 1000);
    malloc_trim(0);
    REQUIRE(is_barred(survivor));
}

CHILD_TEST(a_large_buffer_gets_them_from_a_mapping_and_from_a_pool)
{
    for (size_t round = 0; round < 3; round++) {
        char *buffer = malloc(16 * MIB);
        REQUIRE(is_huge(buffer + 8 * MIB) && huge_bytes() >= 8 * MIB && huge_bytes() <= 17 * MIB);
        free(buffer);
        REQUIRE(huge_bytes() == 0);
    }
}

CHILD_TEST(a_smaller_mapping_is_left_to_the_systems_setting)
{
    char *buffer = malloc(MIB);
    REQUIRE(!is_huge(buffer) && !is_barred(buffer));
}

CHILD_TEST(buffers_of_which_only_the_start_is_used_cost_no_more)
{
    skip_if_unadvised_memory_is_huge();
    size_t before = resident_bytes();
    for (size_t i = 0; i < 20; i++) {
        memset(malloc(12 * MIB + i * 100 * KIB), 1, 900 * KIB);
    }
    REQUIRE(resident_bytes() < before + 20 * MIB);
}

CHILD_TEST(half_filled_buffers_cost_little_more_than_what_was_written)
{
    size_t before = resident_bytes();
    for (size_t i = 0; i < 10; i++) {
        memset(malloc(16 * MIB), 1, 8 * MIB);
    }
    REQUIRE(resident_bytes() < before + 10 * (8 * MIB + FRAME_SIZE));
}

CHILD_TEST(the_end_of_a_buffer_takes_no_huge_page)
{
    size_t before = resident_bytes();
    memset(malloc(5 * MIB + 100 * KIB), 1, 5 * MIB + 100 * KIB);
    REQUIRE(resident_bytes() < before + 6 * MIB);
}

CHILD_TEST(a_table_from_calloc_gets_none_even_where_a_buffer_had_them)
{
    for (size_t round = 0; round < 3; round++) {
        char *table = calloc(1, 16 * MIB);
        REQUIRE(!is_huge(table + 8 * MIB));
        free(table);
        free(malloc(16 * MIB));
    }
}

CHILD_TEST(live_buffers_get_them_up_to_a_cap_and_freed_ones_make_room)
{
    char *buffers[64];
    size_t huge = 0;
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        buffers[i] = malloc(30 * MIB);
        huge += is_huge(buffers[i] + 15 * MIB);
    }
    REQUIRE(huge >= 4 && huge <= 40 && huge_bytes() <= 1200 * MIB);
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        free(buffers[i]);
    }
    REQUIRE(is_huge((char *)malloc(30 * MIB) + 15 * MIB));
}

CHILD_TEST(a_buffer_that_grows_gets_them_and_is_never_copied)
{
    char *buffer = memset(malloc(MIB), 1, MIB);
    size_t mappings = calls_of(CALL_MMAP);
    for (size_t size = 2 * MIB; size <= 64 * MIB; size *= 2) {
        buffer = realloc(buffer, size);
    }
    REQUIRE(is_huge(buffer + 32 * MIB) && is_filled_with(buffer, 1, MIB));
    REQUIRE(calls_of(CALL_MMAP) == mappings);
    free(buffer);
    REQUIRE(huge_bytes() == 0);
}

CHILD_TEST(a_buffer_that_had_them_from_the_start_grows_without_a_copy)
{
    char *buffer = memset(malloc(9 * MIB), 1, 9 * MIB);
    size_t mappings = calls_of(CALL_MMAP);
    buffer = realloc(buffer, 40 * MIB);
    REQUIRE(calls_of(CALL_MMAP) == mappings && is_filled_with(buffer, 1, 9 * MIB));
}

CHILD_TEST(no_block_is_read_to_choose_a_page_size)
{
    static const size_t sizes[] = {100 * KIB, 300 * KIB, 5 * MIB, 40 * MIB};
    for (size_t i = 0; i < 8 * COUNT_OF(sizes); i++) {
        size_t size = sizes[i % COUNT_OF(sizes)];
        struct range pages = range_inward(range_at(malloc(size), size), page_size);
        REQUIRE(mprotect((void *)pages.start, range_size(pages), PROT_NONE) == 0);
        blocks_fill(MIB, 100);
        free(malloc(size));
    }
}

static void require_none(void)
{
    REQUIRE(is_barred(last_of(blocks_fill(32 * MIB, 100))));
    for (size_t round = 0; round < 2; round++) {
        char *buffer = malloc(16 * MIB);
        REQUIRE(is_barred(buffer + 8 * MIB) && huge_bytes() == 0);
        free(buffer);
    }
}

static void require_them_everywhere(void)
{
    REQUIRE(is_huge(allocate_barely_used(50, 100 * KIB)));
    REQUIRE(is_huge((char *)calloc(1, 16 * MIB) + 8 * MIB) && is_huge(malloc(3 * MIB)));
}

static void set_variable(char *variable)
{
    options_read(&options, (char *[]){variable, NULL});
}

CHILD_TEST(never_means_never)
{
    set_variable("MYMALLOC_HUGE_PAGES=never");
    require_none();
}

CHILD_TEST(always_means_any_memory)
{
    set_variable("MYMALLOC_HUGE_PAGES=always");
    require_them_everywhere();
}

CHILD_TEST(glibcs_tunable_can_forbid_them)
{
    set_variable("GLIBC_TUNABLES=glibc.malloc.hugetlb=0");
    require_none();
}

CHILD_TEST(glibcs_tunable_can_ask_for_them)
{
    set_variable("GLIBC_TUNABLES=glibc.malloc.hugetlb=1");
    require_them_everywhere();
}

CHILD_TEST(nothing_is_wasted_when_the_kernel_gives_none)
{
    REQUIRE(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0);
    size_t before = resident_bytes();
    blocks_fill(16 * MIB, 400);
    blocks_fill(48 * MIB, 2 * MIB);
    REQUIRE(resident_bytes() < before + 72 * MIB);
}

int main(void)
{
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0 || getpagesize() != 4096) {
        skip();
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_small_program_gets_none),
        cmocka_unit_test(a_heap_of_small_blocks_gets_them),
        cmocka_unit_test(a_forked_child_gets_them_only_once_it_has_filled_memory_of_its_own),
        cmocka_unit_test(barely_used_blocks_in_an_arena_stay_out_of_memory),
        cmocka_unit_test(a_bare_majority_of_small_blocks_does_not_speak_for_barely_used_ones),
        cmocka_unit_test(the_gaps_between_aligned_blocks_stay_out_of_memory),
        cmocka_unit_test(frames_that_lost_pages_are_not_filled_up_again),
        cmocka_unit_test(a_large_buffer_gets_them_from_a_mapping_and_from_a_pool),
        cmocka_unit_test(a_smaller_mapping_is_left_to_the_systems_setting),
        cmocka_unit_test(buffers_of_which_only_the_start_is_used_cost_no_more),
        cmocka_unit_test(half_filled_buffers_cost_little_more_than_what_was_written),
        cmocka_unit_test(the_end_of_a_buffer_takes_no_huge_page),
        cmocka_unit_test(a_table_from_calloc_gets_none_even_where_a_buffer_had_them),
        cmocka_unit_test(live_buffers_get_them_up_to_a_cap_and_freed_ones_make_room),
        cmocka_unit_test(a_buffer_that_grows_gets_them_and_is_never_copied),
        cmocka_unit_test(a_buffer_that_had_them_from_the_start_grows_without_a_copy),
        cmocka_unit_test(no_block_is_read_to_choose_a_page_size),
        cmocka_unit_test(never_means_never),
        cmocka_unit_test(always_means_any_memory),
        cmocka_unit_test(glibcs_tunable_can_forbid_them),
        cmocka_unit_test(glibcs_tunable_can_ask_for_them),
        cmocka_unit_test(nothing_is_wasted_when_the_kernel_gives_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
