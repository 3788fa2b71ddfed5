#include "api/dispatch.h"
#include "core/heap/segment.h"
#include "tools/debug/marks.h"
#include "tools/debug/mode.h"

#include <string.h>
#include <sys/mman.h>

/* The allocator keeps its links at the start of a freed block, and may keep a footer at its end. */
enum { FREED = 0xA5, NEW = 0x5A, LINKS_SIZE = 32, FOOTER_SIZE = 8 };

static bool looks_freed(const char *block, size_t size)
{
    return is_filled_with(block + LINKS_SIZE, FREED, size - LINKS_SIZE - FOOTER_SIZE);
}

static void require_fillings(void)
{
    for (size_t size = 100; size < 4 * MIB; size *= 5) {
        for (size_t round = 0; round < 3; round++) {
            char *block = round == 0 ? aligned_alloc(256, size) : malloc(size);
            REQUIRE(is_filled_with(block, NEW, malloc_usable_size(block)));
            char *stale = opaque(memset(block, 1, size));
            free(block);
            REQUIRE(size > 4 * KIB || looks_freed(stale, size));
        }
        REQUIRE(is_filled_with(calloc(1, size), 0, size));
    }
    require_sound_heap();
}

CHILD_TEST(mallopt_fills_new_and_freed_blocks_even_where_the_cache_would_serve)
{
    warm_cache_for(100);
    REQUIRE(mallopt(M_PERTURB, FREED) == 1);
    require_fillings();
}

CHILD_TEST(the_variable_does_so_too_and_beside_the_leak_mode)
{
    set_option("MALLOC_PERTURB_=165");
    start_with("MYMALLOC_LEAKS=report");
    require_fillings();
}

CHILD_TEST(a_freed_large_block_that_stays_in_a_pool_is_filled)
{
    REQUIRE(mallopt(M_PERTURB, FREED) == 1 && mallopt(M_TRIM_THRESHOLD, 64 << 20) == 1);
    free(malloc(300 * KIB));
    char *block = malloc(300 * KIB);
    char *stale = opaque(block);
    free(block);
    REQUIRE(looks_freed(stale, 300 * KIB));
}

CHILD_TEST(a_mapping_that_is_never_reused_may_be_freed_while_protected)
{
    REQUIRE(mallopt(M_PERTURB, FREED) == 1 && mallopt(M_MMAP_THRESHOLD, 128 << 10) == 1);
    void *block = valloc(MIB);
    REQUIRE(mprotect(block, MIB, PROT_NONE) == 0);
    free(block);
}

CHILD_TEST(realloc_keeps_the_contents_and_fills_what_it_adds_and_leaves)
{
    REQUIRE(mallopt(M_PERTURB, FREED) == 1);
    size_t size = 100;
    char *block = memset(malloc(size), 1, size);
    for (; size < 4 * MIB; size *= 3) {
        char *stale = opaque(block);
        block = realloc(block, 3 * size);
        REQUIRE(is_filled_with(block, 1, size) && is_filled_with(block + size, NEW, 2 * size));
        REQUIRE(size > 4 * KIB || looks_freed(stale, size));
        memset(block, 1, 3 * size);
    }
    REQUIRE(realloc(opaque(block), SIZE_MAX / 4) == NULL);
    REQUIRE(is_filled_with(realloc(block, 50), 1, 50));
    require_sound_heap();
}

CHILD_TEST(switching_it_off_opens_the_fast_paths_again)
{
    void *block = malloc(100);
    REQUIRE(mallopt(M_PERTURB, FREED) == 1);
    REQUIRE(LOAD(fast_request_limit) == 0 && !fast_range_holds(block) && !fast_frames_hold(block));
    REQUIRE(mallopt(M_PERTURB, 0) == 1);
    REQUIRE(LOAD(fast_request_limit) != 0 && (fast_range_holds(block) || fast_frames_hold(block)));
}

DEBUG_TEST(the_debug_mode_keeps_its_own_fillings)
{
    REQUIRE(mallopt(M_PERTURB, FREED) == 1);
    char *block = malloc(100);
    REQUIRE(is_filled_with(block, NEW_BYTE, 100));
    free(block);
    REQUIRE(mallopt(M_PERTURB, 0) == 1 && LOAD(fast_request_limit) == 0);
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
}

static void free_twice(void)
{
    mallopt(M_PERTURB, FREED);
    char *block = malloc(100);
    char *stale = opaque(block);
    free(block);
    free(stale);
}

TEST(a_double_free_is_still_told)
{
    assert_child_aborts(free_twice, "free(): double free detected");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mallopt_fills_new_and_freed_blocks_even_where_the_cache_would_serve),
        cmocka_unit_test(the_variable_does_so_too_and_beside_the_leak_mode),
        cmocka_unit_test(a_freed_large_block_that_stays_in_a_pool_is_filled),
        cmocka_unit_test(a_mapping_that_is_never_reused_may_be_freed_while_protected),
        cmocka_unit_test(realloc_keeps_the_contents_and_fills_what_it_adds_and_leaves),
        cmocka_unit_test(switching_it_off_opens_the_fast_paths_again),
        cmocka_unit_test(the_debug_mode_keeps_its_own_fillings),
        cmocka_unit_test(a_double_free_is_still_told),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
