/* What guard pages let a correct program do. crash_test.c has the wrong ones. */
#include "base/options/options.h"
#include "base/probe.h"
#include "tools/debug/marks.h"
#include "tools/debug/mode.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const size_t sizes[] = {0, 1, 16, 100, 4096, 4097, 70 * KIB, 200 * KIB, 3 * MIB};

static bool is_guarded(const void *block)
{
    struct record record;
    return records_find((uintptr_t)block, &record) && record.strip != 0;
}

static bool is_readable(const char *byte)
{
    return probe_readable(range_at(byte, 1));
}

static struct mymalloc_stats *stats_now(void)
{
    static struct mymalloc_stats stats;
    mymalloc_get_stats(&stats, sizeof stats);
    return &stats;
}

CHILD_TEST(a_block_keeps_its_alignment_and_ends_at_a_guard_page)
{
    start_with("MYMALLOC_GUARD=all");
    for (size_t i = 0; i < 3 * COUNT_OF(sizes); i++) {
        size_t size = sizes[i / 3];
        size_t alignment = (size_t)16 << i % 3 * (i % 9);
        char *block = memset(aligned_alloc(alignment, size), 'x', size);
        REQUIRE((uintptr_t)block % alignment == 0 && malloc_usable_size(block) == size);
        REQUIRE(!is_readable(block + align_up(max_size(size, 1), min_size(alignment, page_size))));
        free_aligned_sized(opaque(block), alignment, size);
        REQUIRE(!is_readable(block));
    }
}

CHILD_TEST(the_guard_page_can_come_before_the_block)
{
    set_option("MYMALLOC_GUARD_SIDE=before");
    start_with("MYMALLOC_GUARD=all");
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        char *block = opaque(calloc(1, sizes[i]));
        REQUIRE(is_filled_with(block, 0, sizes[i]) && !is_readable(block - 1));
    }
}

static bool ends_exactly(const char *block, size_t size)
{
    return is_readable(block + size - 1) && !is_readable(block + size) &&
           malloc_usable_size((void *)block) == size;
}

CHILD_TEST(an_exact_block_touches_its_guard_page_unless_it_was_asked_to_be_aligned)
{
    set_option("MYMALLOC_GUARD_SIDE=exact");
    set_option("MYMALLOC_DEBUG=1");
    start_with("MYMALLOC_GUARD=all");
    char *grown = memset(malloc(1), 'k', 1);
    for (size_t size = 1; size < 3 * page_size; size += size < 50 ? 1 : size / 3) {
        grown = realloc(opaque(grown), size);
        REQUIRE(ends_exactly(grown, size) && grown[0] == 'k');
        REQUIRE(ends_exactly(opaque(calloc(size, 1)), size));
        char *block = opaque(malloc(size));
        REQUIRE(ends_exactly(block, size) && (uintptr_t)block % min_size(size & -size, 16) == 0);
        free_sized(block, size);
        REQUIRE((uintptr_t)opaque(aligned_alloc(16, size)) % 16 == 0);
    }
    REQUIRE((uintptr_t)opaque(malloc(0)) % 16 == 0 && mymalloc_validate() == MYMALLOC_SOUND);
    grown[-1] = 0;
    REQUIRE(mymalloc_classify(grown) == MYMALLOC_ADDRESS_BLOCK);
    REQUIRE(mymalloc_validate() == MYMALLOC_FENCE_DAMAGED);
}

CHILD_TEST(an_exact_block_that_is_resized_in_small_steps_is_aligned_for_each_size)
{
    set_option("MYMALLOC_GUARD_SIDE=exact");
    start_with("MYMALLOC_GUARD=all");
    char *block = NULL;
    for (size_t size = 80 * KIB + 8; size > 80 * KIB - 40; size--) {
        block = opaque(realloc(block, size));
        REQUIRE((uintptr_t)block % min_size(size & -size, 16) == 0);
    }
    free(block);
}

CHILD_TEST(a_system_call_stops_at_a_guard_page_with_a_short_count_or_an_error)
{
    start_with("MYMALLOC_GUARD=all");
    char *block = opaque(malloc(2 * page_size));
    int zeros = open("/dev/zero", O_RDONLY);
    ssize_t count = read(zeros, block, 3 * page_size);
    REQUIRE(count < 0 ? errno == EFAULT : (size_t)count <= 2 * page_size);
    REQUIRE(read(zeros, block + 2 * page_size, 1) == -1 && errno == EFAULT);
}

static void *allocate_in_way(size_t way)
{
    void *block = NULL;
    switch (way) {
    case 0:
        return malloc(64);
    case 1:
        return calloc(8, 8);
    case 2:
        return realloc(NULL, 64);
    case 3:
        return reallocarray(NULL, 8, 8);
    case 4:
        return realloc(malloc(0), 64);
    case 5:
        return memalign(64, 64);
    default:
        return posix_memalign(&block, 16, 64) == 0 ? block : NULL;
    }
}

/* About 200 are expected of each, so these bounds are seven standard deviations away. */
CHILD_TEST(samples_reach_every_function_in_a_thread_that_lives_off_its_cache)
{
    start_with("MYMALLOC_GUARD=4K");
    for (size_t way = 0; way <= 6; way++) {
        size_t guarded = 0;
        for (size_t i = 0; i < 200 * 64; i++) {
            void *block = allocate_in_way(way);
            guarded += is_guarded(block);
            free(block);
        }
        REQUIRE(guarded > 100 && guarded < 320);
    }
}

CHILD_TEST(a_vast_block_is_never_a_sample)
{
    start_with("MYMALLOC_GUARD=16");
    REQUIRE(is_guarded(malloc(16 * MIB)) && !is_guarded(malloc(17 * MIB)));
}

static void resize_in_steps(void)
{
    char *block = memset(malloc(10), 'k', 10);
    size_t old = 10;
    uint64_t seed = 1;
    for (size_t i = 0; i < 200; i++) {
        size_t size = i % 4 == 0 ? old : 1 + random_below(&seed, i % 16 == 1 ? 150000 : 6000);
        char *resized = realloc(opaque(block), size);
        REQUIRE(is_filled_with(resized, 'k', min_size(old, size)));
        REQUIRE(size != old || resized == block || options.debug);
        block = memset(resized, 'k', old = size);
    }
    free(block);
    REQUIRE(stats_now()->live_blocks == 0 && mymalloc_validate() == MYMALLOC_SOUND);
}

TEST(resizing_keeps_the_bytes_between_guarded_and_other_blocks_in_any_mode)
{
    static const char *const others[] = {"MYMALLOC_DEBUG=0", "MYMALLOC_DEBUG=1",
                                         "MALLOC_PERTURB_=7", "MYMALLOC_LEAKS=1",
                                         "MYMALLOC_PROFILE=/dev/null"};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        assert_passes_with((const char *[]){"MYMALLOC_GUARD=4K", others[i], NULL}, resize_in_steps);
    }
}

CHILD_TEST(a_block_that_grows_in_small_steps_seldom_moves_and_stays_guarded)
{
    start_with("MYMALLOC_GUARD=all");
    size_t size = 64 * KIB;
    char *block = memset(malloc(size), 'k', size);
    size_t moves = 0;
    for (; size < 600 * KIB; size += 1000) {
        char *resized = realloc(opaque(block), size + 1000);
        moves += resized != block;
        block = resized;
        memset(block + size, 'k', 1000);
        REQUIRE(!is_readable(block + size + 1000 + page_size));
    }
    REQUIRE(moves <= MAX_SMALL_STEPS + 4 && is_filled_with(block, 'k', size));
    free(block);
}

CHILD_TEST(new_blocks_are_filled_as_the_other_modes_ask)
{
    set_option("MALLOC_PERTURB_=1");
    start_with("MYMALLOC_GUARD=all");
    REQUIRE(is_filled_with(malloc(100), 0xFE, 100) && is_filled_with(calloc(1, 100), 0, 100));
    set_option("MYMALLOC_DEBUG=1");
    REQUIRE(is_filled_with(malloc(100), NEW_BYTE, 100) && is_filled_with(calloc(1, 100), 0, 100));
}

static void look_at_the_heap(void)
{
    char *block = opaque(malloc(100));
    char *freed = malloc(200);
    free(opaque(freed));
    REQUIRE(stats_now()->live_blocks == 1 && stats_now()->live_bytes == 100);
    REQUIRE(mallinfo2().hblks == 1 && mallinfo2().hblkhd == page_size);
    REQUIRE(mymalloc_classify(block) == MYMALLOC_ADDRESS_BLOCK);
    REQUIRE(mymalloc_classify(block + 99) == MYMALLOC_ADDRESS_INSIDE);
    REQUIRE(mymalloc_classify(block + 100) == MYMALLOC_ADDRESS_FENCE);
    REQUIRE(mymalloc_classify(freed) == MYMALLOC_ADDRESS_UNALLOCATED);
    show_alloc_mem_hex();
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    block[100] = 0;
    REQUIRE(mymalloc_validate() == MYMALLOC_FENCE_DAMAGED);
}

TEST(guarded_blocks_are_listed_counted_classified_and_validated)
{
    const char *output = assert_passes_with(GUARD_EVERY_BLOCK, look_at_the_heap);
    assert_non_null(strstr(output, "Total : 100 octets\n"));
}

static void ask_for_the_impossible(void)
{
    static volatile size_t vast[] = {SIZE_MAX, SIZE_MAX - 5000, PTRDIFF_MAX, (size_t)1 << 55};
    char *block = memset(malloc(10), 'k', 10);
    for (size_t i = 0; i < COUNT_OF(vast); i++) {
        errno = 0;
        REQUIRE(malloc(vast[i]) == NULL && errno == ENOMEM);
        REQUIRE(realloc(opaque(block), vast[i]) == NULL && is_filled_with(block, 'k', 10));
    }
    REQUIRE(aligned_alloc(vast[3], 1) == NULL && mallinfo2().hblks == 1);
}

TEST(a_request_that_cannot_be_met_fails_in_silence_and_harms_nothing)
{
    assert_string_equal(assert_passes_with(GUARD_EVERY_BLOCK, ask_for_the_impossible), "");
}

static void outgrow_the_limit(void)
{
    errno = EDOM;
    for (size_t i = 0; i < 2000; i++) {
        void *block = malloc(10);
        REQUIRE(block != NULL && is_guarded(block) == (i < 2 * MIB / page_size) && errno == EDOM);
    }
}

TEST(past_half_of_the_limit_blocks_go_unguarded_after_one_line)
{
    const char *settings[] = {"MYMALLOC_GUARD=all", "MYMALLOC_LIMIT=4M", NULL};
    assert_string_equal(assert_passes_with(settings, outgrow_the_limit),
                        "mymalloc: some blocks go unguarded: they would take over half of the "
                        "machine's memory, or of MYMALLOC_LIMIT\n");
}

static void be_refused_by_the_system(void)
{
    char *early = malloc(10);
    fail_calls_of(CALL_MMAP, true);
    for (size_t i = 0; i < 3; i++) {
        void *block = aligned_alloc(2 * page_size, 10);
        REQUIRE(block != NULL && !is_guarded(block));
    }
    free(early);
}

TEST(what_the_system_refuses_goes_unguarded_after_one_line)
{
    assert_string_equal(assert_passes_with(GUARD_EVERY_BLOCK, be_refused_by_the_system),
                        "mymalloc: some blocks go unguarded: the system refused their pages\n");
}

CHILD_TEST(a_block_may_be_freed_with_its_pages_protected)
{
    start_with("MYMALLOC_GUARD=all");
    void *block = valloc(page_size + 1);
    REQUIRE(mprotect(block, 2 * page_size, PROT_NONE) == 0);
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    free(block);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_keeps_its_alignment_and_ends_at_a_guard_page),
        cmocka_unit_test(the_guard_page_can_come_before_the_block),
        cmocka_unit_test(an_exact_block_touches_its_guard_page_unless_it_was_asked_to_be_aligned),
        cmocka_unit_test(an_exact_block_that_is_resized_in_small_steps_is_aligned_for_each_size),
        cmocka_unit_test(a_system_call_stops_at_a_guard_page_with_a_short_count_or_an_error),
        cmocka_unit_test(samples_reach_every_function_in_a_thread_that_lives_off_its_cache),
        cmocka_unit_test(a_vast_block_is_never_a_sample),
        cmocka_unit_test(resizing_keeps_the_bytes_between_guarded_and_other_blocks_in_any_mode),
        cmocka_unit_test(a_block_that_grows_in_small_steps_seldom_moves_and_stays_guarded),
        cmocka_unit_test(new_blocks_are_filled_as_the_other_modes_ask),
        cmocka_unit_test(guarded_blocks_are_listed_counted_classified_and_validated),
        cmocka_unit_test(a_request_that_cannot_be_met_fails_in_silence_and_harms_nothing),
        cmocka_unit_test(past_half_of_the_limit_blocks_go_unguarded_after_one_line),
        cmocka_unit_test(what_the_system_refuses_goes_unguarded_after_one_line),
        cmocka_unit_test(a_block_may_be_freed_with_its_pages_protected),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
