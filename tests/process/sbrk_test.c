/* The program break is shared with the program, and may be blocked. */
#include "core/heap/segment.h"
#include "core/pages/frame.h"
#include "harness/harness.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ROUNDS = 20, BLOCKS = 40, BLOCK_SIZE = 9000 };

static char *blocks[ROUNDS][BLOCKS];

static void allocate_round(size_t round)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[round][i] = calloc(1, BLOCK_SIZE);
        REQUIRE((uintptr_t)blocks[round][i] % 16 == 0);
        REQUIRE(is_filled_with(blocks[round][i], 0, BLOCK_SIZE));
        memset(blocks[round][i], 'h', BLOCK_SIZE);
    }
}

static void free_round(size_t round)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        REQUIRE(is_filled_with(blocks[round][i], 'h', BLOCK_SIZE));
        free(blocks[round][i]);
    }
}

static size_t odd_size(size_t round)
{
    return 1 + round * round * 37;
}

CHILD_TEST(the_programs_own_memory_is_never_used_merged_over_or_trimmed)
{
    char *own[ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        own[round] = memset(sbrk((intptr_t)odd_size(round)), 'p', odd_size(round));
        allocate_round(round);
    }
    char *on_top = memset(sbrk(3), 'p', 3);
    for (size_t pass = 0; pass < 2; pass++) {
        for (size_t round = 0; round < ROUNDS; round++) {
            free_round(round);
        }
        malloc_trim(0);
        require_sound_heap();
        for (size_t round = 0; round < ROUNDS; round++) {
            REQUIRE(is_filled_with(own[round], 'p', odd_size(round)));
            allocate_round(round);
        }
    }
    REQUIRE((char *)sbrk(0) >= on_top + 3 && is_filled_with(on_top, 'p', 3));
}

CHILD_TEST(the_heap_shrinks_again_once_the_program_has_given_its_memory_back)
{
    allocate_round(0);
    memset(sbrk(5001), 'p', 5001);
    free_round(0);
    malloc_trim(0);
    char *end = (char *)sbrk(-5001) - 5001;
    malloc_trim(0);
    REQUIRE((char *)sbrk(0) < end);
    allocate_round(0);
    require_sound_heap();
}

static void free_own_memory(void)
{
    allocate_round(0);
    char *own = sbrk(4096);
    allocate_round(1);
    free((void *)align_up((uintptr_t)own + 100, 16));
}

TEST(the_programs_own_memory_is_an_invalid_pointer)
{
    assert_child_aborts(free_own_memory, "invalid pointer");
}

CHILD_TEST(the_heap_goes_on_past_a_mapping_that_blocks_the_break)
{
    allocate_round(0);
    char *wall = (char *)align_up((uintptr_t)sbrk(0), page_size) + page_size;
    REQUIRE(mmap(wall, page_size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1,
                 0) != MAP_FAILED);
    for (size_t round = 1; round < ROUNDS; round++) {
        allocate_round(round);
    }
    REQUIRE(mapped_segments_hold(blocks[ROUNDS - 1][0]));
    require_sound_heap();
    for (size_t round = 0; round < ROUNDS; round++) {
        free_round(round);
    }
    malloc_trim(0);
    REQUIRE(mallinfo2().arena < MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_programs_own_memory_is_never_used_merged_over_or_trimmed),
        cmocka_unit_test(the_heap_shrinks_again_once_the_program_has_given_its_memory_back),
        cmocka_unit_test(the_programs_own_memory_is_an_invalid_pointer),
        cmocka_unit_test(the_heap_goes_on_past_a_mapping_that_blocks_the_break),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
