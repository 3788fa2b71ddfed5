#include "core/cache/thread_cache.h"
#include "tools/debug/mode.h"

#include <string.h>

static const size_t sizes[] = {2, 20, 1000, 50 * KIB + 1, 300 * KIB + 1};

/* `beside` is what lies directly after a block. */
static void require_every_kind(enum mymalloc_address beside, ptrdiff_t header)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        char *block = opaque(malloc(sizes[i] + 1));
        char *last = block + sizes[i];
        REQUIRE(mymalloc_classify(block) == MYMALLOC_ADDRESS_BLOCK);
        REQUIRE(mymalloc_classify(block + 1) == MYMALLOC_ADDRESS_INSIDE);
        REQUIRE(mymalloc_classify(last) == MYMALLOC_ADDRESS_INSIDE);
        REQUIRE(mymalloc_classify(last + 1) == beside);
        REQUIRE(mymalloc_classify(block + header) == MYMALLOC_ADDRESS_CONTROL);
        free(opaque(block));
        REQUIRE(mymalloc_classify(block) == MYMALLOC_ADDRESS_UNALLOCATED);
        REQUIRE(mymalloc_classify(last) == MYMALLOC_ADDRESS_UNALLOCATED);
    }
}

CHILD_TEST(the_parts_of_chunks_and_mappings_are_told_apart)
{
    require_every_kind(MYMALLOC_ADDRESS_UNALLOCATED, -1);
    REQUIRE(mymalloc_classify(malloc(0)) == MYMALLOC_ADDRESS_BLOCK);
    REQUIRE(mymalloc_classify(this_cache) == MYMALLOC_ADDRESS_CONTROL);
}

CHILD_TEST(a_large_block_inside_the_arena_is_a_block)
{
    REQUIRE(mallopt(M_MMAP_MAX, 0) == 1);
    require_every_kind(MYMALLOC_ADDRESS_UNALLOCATED, -1);
}

static void *classify_in_a_side_arena(void *unused)
{
    require_every_kind(MYMALLOC_ADDRESS_UNALLOCATED, -1);
    return unused;
}

CHILD_TEST(another_threads_block_is_a_block)
{
    REQUIRE(malloc(1) != NULL);
    run_in_thread(classify_in_a_side_arena, NULL);
}

DEBUG_TEST(fences_touch_the_block_on_both_sides)
{
    require_every_kind(MYMALLOC_ADDRESS_FENCE, -17);
    char *aligned = opaque(aligned_alloc(4096, 10));
    REQUIRE(mymalloc_classify(aligned) == MYMALLOC_ADDRESS_BLOCK);
    REQUIRE(mymalloc_classify(aligned - 1) == MYMALLOC_ADDRESS_FENCE);
    REQUIRE(mymalloc_classify(aligned - 4096) == MYMALLOC_ADDRESS_UNALLOCATED);
}

CHILD_TEST(addresses_outside_the_heap_are_not_read)
{
    int local = 0;
    REQUIRE(mymalloc_classify(NULL) == MYMALLOC_ADDRESS_NULL);
    REQUIRE(malloc(1) != NULL);
    REQUIRE(mymalloc_classify(&local) == MYMALLOC_ADDRESS_UNALLOCATED);
    REQUIRE(mymalloc_classify((void *)16) == MYMALLOC_ADDRESS_UNALLOCATED);
    REQUIRE(mymalloc_classify((void *)UINTPTR_MAX) == MYMALLOC_ADDRESS_UNALLOCATED);
}

CHILD_TEST(behind_a_damaged_header_there_is_no_telling)
{
    char *block = opaque(malloc(100));
    memset(block - HEADER_SIZE, 0x41, HEADER_SIZE);
    REQUIRE(mymalloc_classify(block) == MYMALLOC_ADDRESS_DAMAGED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_parts_of_chunks_and_mappings_are_told_apart),
        cmocka_unit_test(a_large_block_inside_the_arena_is_a_block),
        cmocka_unit_test(another_threads_block_is_a_block),
        cmocka_unit_test(fences_touch_the_block_on_both_sides),
        cmocka_unit_test(addresses_outside_the_heap_are_not_read),
        cmocka_unit_test(behind_a_damaged_header_there_is_no_telling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
