/* The debug mode: what it lets a correct program do, and how it reports a wrong one. */
#include "tools/debug/marks.h"
#include "tools/debug/mode.h"
#include "tools/debug/quarantine.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static const size_t sizes[] = {0, 1, 7, 8, 24, 100, 4096, 128 * KIB - 32, 200 * KIB};

static size_t size;
static size_t alignment = 16;
static void (*mistake)(char *block);

static NOINLINE char *make_the_block(void)
{
    char *volatile block = aligned_alloc(alignment, size);
    return block;
}

static NOINLINE void drop_the_block(char *block)
{
    free(block);
    opaque(NULL);
}

static void make_mistake(void)
{
    mistake(make_the_block());
}

/* The mistake aborts, and the report has these parts in this order. */
#define ASSERT_REPORT(body, ...)                                                                   \
    (mistake = (body), ASSERT_DIES(SIGABRT, DEBUG_MODE, make_mistake, __VA_ARGS__))

static const char *at_offset(long offset)
{
    static char text[100];
    sprintf(text, "at offset %ld of the block of %zu bytes", offset, size);
    return text;
}

static void overflow_and_free(char *block)
{
    block[size] = 0;
    drop_the_block(block);
}

static void underflow_and_resize(char *block)
{
    block[-1] = 0;
    opaque(realloc(block, size + 1));
}

TEST(an_off_by_one_is_caught_at_any_size_and_alignment)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        size = sizes[i];
        alignment = (size_t)16 << i % 3 * 4;
        ASSERT_REPORT(overflow_and_free, "free(): corrupted fence", at_offset((long)size),
                      "allocated by", "make_the_block", "found by", "drop_the_block");
        ASSERT_REPORT(underflow_and_resize, "realloc(): corrupted fence", at_offset(-1));
    }
    alignment = 16;
}

static void push_out_of_quarantine(void)
{
    for (size_t i = 0; i < 8; i++) {
        free(malloc(QUARANTINE_SIZE / 8));
    }
}

static void write_after_free(char *block)
{
    drop_the_block(block);
    block[size - 1] = 1;
    push_out_of_quarantine();
}

static void write_after_resize(char *block)
{
    opaque(realloc(opaque(block), 2 * size));
    block[0] = 1;
    push_out_of_quarantine();
}

TEST(a_write_after_free_is_caught_with_both_stacks)
{
    for (size_t i = 1; i < COUNT_OF(sizes); i += 2) {
        size = sizes[i];
        ASSERT_REPORT(write_after_free, "corrupted freed block", at_offset((long)size - 1),
                      "allocated by", "make_the_block", "freed by", "drop_the_block");
        ASSERT_REPORT(write_after_resize, "corrupted freed block", at_offset(0), "freed by",
                      "write_after_resize");
    }
}

static void free_twice(char *block)
{
    drop_the_block(block);
    drop_the_block(block);
}

static void free_twice_far_apart(char *block)
{
    drop_the_block(block);
    push_out_of_quarantine();
    drop_the_block(block);
}

static void free_the_middle(char *block)
{
    drop_the_block(block + 32);
}

static void free_the_fence(char *block)
{
    drop_the_block(block - FENCE_SIZE);
}

static void measure_after_free(char *block)
{
    drop_the_block(block);
    malloc_usable_size(block);
}

TEST(a_bad_pointer_is_reported_with_the_block_that_it_concerns)
{
    size = 100;
    ASSERT_REPORT(free_twice, "free(): double free detected", "freed by", "found by");
    ASSERT_REPORT(free_twice_far_apart, "free(): double free detected", "found by");
    ASSERT_REPORT(free_the_middle, "free(): invalid pointer", at_offset(32), "make_the_block");
    ASSERT_REPORT(free_the_fence, "free(): invalid pointer", at_offset(-FENCE_SIZE));
    ASSERT_REPORT(measure_after_free, "invalid pointer to a freed block", "drop_the_block");
}

static void claim_wrong_size(char *block)
{
    free_sized(block, size + 1);
}

static void claim_wrong_alignment(char *block)
{
    free_aligned_sized(block, 64, size);
}

TEST(a_sized_free_must_give_the_size_and_alignment_asked_for)
{
    size = 100;
    ASSERT_REPORT(claim_wrong_size, "free_sized(): wrong size", at_offset(0), "size as 101");
    ASSERT_REPORT(claim_wrong_alignment, "free_aligned_sized(): wrong alignment", "as 64");
}

static void overflow_into_the_next_block(char *block)
{
    char *next = malloc(size);
    REQUIRE(next > block && next < block + 2 * size);
    memset(block, 'x', (size_t)(next - block));
    free(next);
}

static void overflow_into_free_memory(char *block)
{
    memset(block, 'x', size + 200);
    opaque(malloc(5000));
}

TEST(damage_to_a_neighbour_is_traced_to_the_block_that_overflowed)
{
    size = 1000 - 2 * FENCE_SIZE;
    ASSERT_REPORT(overflow_into_the_next_block, "corrupted fence", "perhaps the cause",
                  at_offset((long)size), "make_the_block");
    ASSERT_REPORT(overflow_into_free_memory, "malloc(): corrupted", "perhaps the cause",
                  at_offset((long)size), "make_the_block");
}

static void overflow_and_carry_on(char *block)
{
    set_option("MYMALLOC_VALIDATE_EVERY=5");
    block[size] = 0;
    for (size_t i = 0; i < 4; i++) {
        opaque(malloc(1));
    }
    opaque(calloc(1, 1));
}

TEST(validating_every_few_calls_finds_a_block_that_is_never_freed)
{
    size = 10;
    ASSERT_REPORT(overflow_and_carry_on, "calloc(): corrupted fence", at_offset(10));
}

static void validate_after_the_report(int number)
{
    (void)number;
    mymalloc_validate(); /* NOLINT(bugprone-signal-handler,cert-sig30-c): as a debugger would */
}

static void overflow_under_a_debugger(char *block)
{
    signal(SIGABRT, validate_after_the_report);
    overflow_and_free(block);
}

static void write_after_free_under_a_debugger(char *block)
{
    signal(SIGABRT, validate_after_the_report);
    write_after_free(block);
}

TEST(a_validation_after_a_report_finds_the_same_fault)
{
    size = 10;
    ASSERT_REPORT(overflow_under_a_debugger, "free(): corrupted fence",
                  "validate(): corrupted fence", at_offset(10));
    ASSERT_REPORT(write_after_free_under_a_debugger, "free(): corrupted freed block",
                  "validate(): corrupted freed block", at_offset(9));
}

DEBUG_TEST(new_and_freed_memory_is_filled_and_the_usable_size_is_the_request)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        char *block = malloc(sizes[i]);
        REQUIRE(is_filled_with(block, NEW_BYTE, sizes[i]) && malloc_usable_size(block) == sizes[i]);
        free_sized(opaque(block), sizes[i]);
        REQUIRE(is_filled_with(block, FREED_BYTE, sizes[i]));
        block = calloc(1, sizes[i]);
        REQUIRE(is_filled_with(block, 0, sizes[i]));
        block = aligned_alloc((size_t)8 << 2 * i, sizes[i]);
        REQUIRE((uintptr_t)block % ((size_t)8 << 2 * i) == 0);
        free_aligned_sized(block, (size_t)8 << 2 * i, sizes[i]);
    }
}

DEBUG_TEST(resizing_keeps_the_bytes_and_fills_the_rest)
{
    static const size_t steps[] = {10, 5000, 5100, 4900, 130 * KIB, 9 * MIB, 10 * MIB, 70, 1};
    char *block = memset(aligned_alloc(256, 4800), 'k', 4800);
    size_t old = 4800;
    block = memset(realloc(block, 4801), 'k', 4801);
    for (size_t i = 0; i < COUNT_OF(steps); old = steps[i++]) {
        block = realloc(block, steps[i]);
        size_t kept = min_size(old, steps[i]);
        REQUIRE(is_filled_with(block, 'k', kept));
        REQUIRE(is_filled_with(block + kept, NEW_BYTE, steps[i] - kept));
        memset(block, 'k', steps[i]);
        REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    }
}

DEBUG_TEST(a_request_that_cannot_be_met_fails_and_harms_nothing)
{
    static volatile size_t vast[] = {SIZE_MAX, SIZE_MAX - 20, PTRDIFF_MAX, (size_t)1 << 50};
    for (size_t i = 0; i < COUNT_OF(vast); i++) {
        char *block = malloc(i % 2 == 0 ? 10 : 9 * MIB);
        errno = 0;
        REQUIRE(malloc(vast[i]) == NULL && errno == ENOMEM);
        REQUIRE(realloc(opaque(block), vast[i]) == NULL);
        free(block);
    }
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
}

DEBUG_TEST(the_quarantine_is_bounded_and_gives_way_when_memory_runs_out)
{
    static struct mymalloc_stats stats;
    for (size_t i = 0; i < 3000; i++) {
        free(malloc(10000));
    }
    mymalloc_get_stats(&stats, sizeof stats);
    REQUIRE(stats.cached_bytes > QUARANTINE_SIZE / 2 && stats.cached_bytes < 2 * QUARANTINE_SIZE);
    set_option("MYMALLOC_LIMIT=16M");
    REQUIRE(malloc(12 * MIB) != NULL);
}

CHILD_TEST(blocks_from_before_the_mode_started_are_resized_and_freed)
{
    char *small = memset(malloc(100), 'e', 100);
    char *large = memset(malloc(MIB), 'e', MIB);
    start_with("MYMALLOC_DEBUG=1");
    REQUIRE(malloc_usable_size(small) >= 100 && mymalloc_classify(small) == MYMALLOC_ADDRESS_BLOCK);
    small = realloc(small, 5000);
    large = realloc(large, 2 * MIB);
    REQUIRE(is_filled_with(small, 'e', 100) && is_filled_with(large, 'e', MIB));
    free_sized(small, 5000);
    free(large);
    static struct mymalloc_stats stats;
    mymalloc_get_stats(&stats, sizeof stats);
    REQUIRE(stats.live_blocks == 0 && mymalloc_validate() == MYMALLOC_SOUND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_off_by_one_is_caught_at_any_size_and_alignment),
        cmocka_unit_test(a_write_after_free_is_caught_with_both_stacks),
        cmocka_unit_test(a_bad_pointer_is_reported_with_the_block_that_it_concerns),
        cmocka_unit_test(a_sized_free_must_give_the_size_and_alignment_asked_for),
        cmocka_unit_test(damage_to_a_neighbour_is_traced_to_the_block_that_overflowed),
        cmocka_unit_test(validating_every_few_calls_finds_a_block_that_is_never_freed),
        cmocka_unit_test(a_validation_after_a_report_finds_the_same_fault),
        cmocka_unit_test(new_and_freed_memory_is_filled_and_the_usable_size_is_the_request),
        cmocka_unit_test(resizing_keeps_the_bytes_and_fills_the_rest),
        cmocka_unit_test(a_request_that_cannot_be_met_fails_and_harms_nothing),
        cmocka_unit_test(the_quarantine_is_bounded_and_gives_way_when_memory_runs_out),
        cmocka_unit_test(blocks_from_before_the_mode_started_are_resized_and_freed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
