/* heap.h in a program that has no custom_sbrk. */
#include "mymalloc/heap.h"
#include "region/heap_table.h"
#include "support/test.h"

#include <sys/mman.h>
#include <unistd.h>

static bool is_mapped(const void *address)
{
    uintptr_t page = (uintptr_t)getpagesize();
    return msync((void *)((uintptr_t)address / page * page), page, MS_ASYNC) == 0;
}

TEST(the_heap_outgrows_a_mapping_without_the_real_break_and_unmaps_it_all)
{
    enum { COUNT = 4, SIZE = 150 << 20 };
    char *blocks[COUNT];
    const void *real_break = sbrk(0);
    assert_int_equal(heap_setup(), 0);
    for (size_t i = 0; i < COUNT; i++) {
        blocks[i] = heap_malloc(SIZE);
        assert_non_null(blocks[i]);
        blocks[i][0] = blocks[i][SIZE - 1] = 1;
        assert_true(is_mapped(blocks[i]));
    }
    assert_int_equal(heap_validate(), 0);
    assert_ptr_equal(sbrk(0), real_break);
    heap_clean();
    for (size_t i = 0; i < COUNT; i++) {
        assert_false(is_mapped(blocks[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_heap_outgrows_a_mapping_without_the_real_break_and_unmaps_it_all),
    };
    int failures = run_heap_table_tests();
    return failures + cmocka_run_group_tests(tests, NULL, NULL);
}
