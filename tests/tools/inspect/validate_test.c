#include "core/heap/segment.h"
#include "core/large/registry.h"
#include "tools/debug/mode.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { COUNT = 600, ROUNDS = 400 };

static char *blocks[COUNT];
static size_t sizes[COUNT];

static void *allocate_half(void *first)
{
    uint64_t seed = (uintptr_t)first + 1;
    for (size_t i = (uintptr_t)first; i < COUNT; i += 2) {
        sizes[i] = i % 199 == 0 ? 150 * KIB : random_below(&seed, (size_t)16 << i % 9);
        blocks[i] = memset(malloc(sizes[i]), 0x5A, sizes[i]);
    }
    return NULL;
}

/* Live, cached and free chunks in two arenas, and mappings. Reports go nowhere from here on. */
static void build_heap(void)
{
    allocate_half((void *)0);
    run_in_thread(allocate_half, (void *)1);
    for (size_t i = 0; i < COUNT; i += 3) {
        free(blocks[i]);
        blocks[i] = NULL;
        if (i == COUNT / 2) {
            malloc_trim(0);
        }
    }
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    REQUIRE(dup2(open("/dev/null", O_WRONLY), STDERR_FILENO) >= 0);
}

/* The verdict while one bit of a byte is flipped. */
static int verdict_with_flip(char *byte, unsigned bit)
{
    *byte = (char)(*byte ^ 1 << bit % 8);
    int verdict = mymalloc_validate();
    *byte = (char)(*byte ^ 1 << bit % 8);
    return verdict;
}

/* Overwrites a random stretch of the arenas, looks at the heap in every way, and repairs it. */
static int verdict_with_scribble(uint64_t *seed)
{
    struct range segment = segment_after((struct range){0});
    uint64_t saved[64];
    size_t count = 1 + random_below(seed, COUNT_OF(saved));
    uintptr_t near = (uintptr_t)blocks[random_below(seed, COUNT)];
    if (!range_contains(segment, near)) {
        near = segment.start + random_below(seed, range_size(segment));
    }
    uintptr_t start = clamp_size(near - 64, segment.start, segment.end - sizeof saved);
    uint64_t *words = (uint64_t *)align_down(start, sizeof *words);
    memcpy(saved, words, count * sizeof *words);
    for (size_t i = 0; i < count; i++) {
        uint64_t header = (uintptr_t)blocks[random_below(seed, COUNT)] - HEADER_SIZE;
        uint64_t choices[] = {0, UINT64_MAX, random_next(seed), header, i * 16, words[i], words[i]};
        words[i] = choices[random_below(seed, COUNT_OF(choices))];
    }
    static struct mymalloc_stats stats;
    mymalloc_get_stats(&stats, sizeof stats);
    mymalloc_classify(words);
    int verdict = mymalloc_validate();
    memcpy(words, saved, count * sizeof *words);
    return verdict;
}

static void require_survival_of_random_damage(void)
{
    build_heap();
    size_t verdicts[4] = {0};
    uint64_t seed = 2026;
    for (size_t round = 0; round < ROUNDS; round++) {
        int verdict = verdict_with_scribble(&seed);
        REQUIRE(verdict == 0 || verdict == 1 || verdict == 3);
        verdicts[verdict]++;
    }
    REQUIRE(verdicts[MYMALLOC_CONTROL_DAMAGED] > ROUNDS / 4);
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
}

CHILD_TEST(random_damage_never_crashes_or_hangs_an_inspection)
{
    require_survival_of_random_damage();
}

DEBUG_TEST(nor_does_it_in_the_debug_mode)
{
    require_survival_of_random_damage();
}

CHILD_TEST(a_flipped_bit_in_a_tag_place_or_class_is_damaged_control_data)
{
    static const int offsets[] = {-8, -7, -6, -5, -2, -1};
    build_heap();
    for (unsigned i = 1; i < COUNT; i += 3) {
        char *byte = blocks[i] + offsets[i / 3 % COUNT_OF(offsets)];
        REQUIRE(verdict_with_flip(byte, i) == MYMALLOC_CONTROL_DAMAGED);
    }
}

DEBUG_TEST(every_byte_of_a_fence_or_header_has_its_verdict)
{
    build_heap();
    for (unsigned i = 1; i < COUNT; i += 6) {
        unsigned step = i / 6;
        REQUIRE(verdict_with_flip(blocks[i] + sizes[i] + step % 16, i) == MYMALLOC_FENCE_DAMAGED);
        REQUIRE(verdict_with_flip(blocks[i] - 1 - step % 16, i) == MYMALLOC_FENCE_DAMAGED);
        REQUIRE(verdict_with_flip(blocks[i] - 17 - step % 8, i) == MYMALLOC_CONTROL_DAMAGED);
        REQUIRE(sizes[i] == 0 || verdict_with_flip(blocks[i], i) == MYMALLOC_SOUND);
    }
    blocks[1][sizes[1]] = 0;
    REQUIRE(verdict_with_flip(blocks[2] - 24, 0) == MYMALLOC_CONTROL_DAMAGED);
}

CHILD_TEST(mappings_that_overlap_are_found)
{
    char *first = malloc(MIB);
    char *second = malloc(MIB);
    struct mapping *lower = registry_find((uintptr_t)first < (uintptr_t)second ? first : second);
    lower->memory.end = max_size((uintptr_t)first, (uintptr_t)second);
    REQUIRE(mymalloc_validate() == MYMALLOC_CONTROL_DAMAGED);
}

static void write_to_a_freed_block_and_validate(void)
{
    warm_cache_for(100);
    char *block = malloc(100);
    char *stale = opaque(block);
    free(block);
    stale[0] ^= 1;
    printf("mymalloc: mymalloc_validate(): corrupted list link: %p\n", (void *)stale);
    fflush(stdout);
    REQUIRE(mymalloc_validate() == MYMALLOC_CONTROL_DAMAGED);
}

TEST(the_report_says_what_is_damaged_and_where)
{
    const struct outcome *outcome = run_in_child(write_to_a_freed_block_and_validate);
    size_t half = strlen(outcome->output) / 2;
    assert_true(outcome->exit_status + outcome->signal == 0 && half != 0);
    assert_memory_equal(outcome->output, outcome->output + half, half);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_damage_never_crashes_or_hangs_an_inspection),
        cmocka_unit_test(nor_does_it_in_the_debug_mode),
        cmocka_unit_test(a_flipped_bit_in_a_tag_place_or_class_is_damaged_control_data),
        cmocka_unit_test(every_byte_of_a_fence_or_header_has_its_verdict),
        cmocka_unit_test(mappings_that_overlap_are_found),
        cmocka_unit_test(the_report_says_what_is_damaged_and_where),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
