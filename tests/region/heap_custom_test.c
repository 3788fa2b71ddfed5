/* heap.h in a program that defines custom_sbrk. */
#include "mymalloc/heap.h"
#include "region/fixture.h"
#include "region/heap_table.h"

#include <stdlib.h>
#include <string.h>

void *custom_sbrk(intptr_t increment)
{
    free(malloc(100));
    return pool_grow(NULL, increment);
}

TEST(setup_fails_while_memory_is_refused)
{
    pool_reset(0);
    pool.limit = 0;
    assert_int_equal(heap_setup(), -1);
    assert_int_equal(heap_validate(), 2);
    pool.limit = 1000;
    assert_int_equal(heap_setup(), 0);
    assert_non_null(heap_malloc(800));
    heap_clean();
}

TEST(refusal_changes_nothing)
{
    static char before[4096];
    pool_reset(0);
    char *start = pool.top;
    pool.limit = 10000;
    heap_setup();
    void *block = heap_malloc(100);
    memcpy(before, start, sizeof before);
    assert_null(heap_malloc(10000));
    assert_null(heap_calloc(100, 100));
    assert_null(heap_realloc(block, 10000));
    assert_int_equal(pool.out, sizeof before);
    assert_memory_equal(before, start, sizeof before);
    heap_clean();
}

TEST(one_block_can_take_nearly_all_that_is_offered)
{
    pool_reset(0);
    pool.limit = 1000000;
    heap_setup();
    assert_non_null(heap_malloc(pool.limit - 136));
    assert_int_equal(pool.out, pool.limit);
    heap_clean();
}

TEST(clean_returns_every_byte_even_if_every_byte_is_damaged)
{
    for (size_t gap = 0; gap <= 100; gap += 25) {
        pool_reset(1);
        pool.gap = gap;
        char *start = pool.top;
        heap_setup();
        for (size_t size = 1; size < 100000; size *= 3) {
            assert_non_null(heap_malloc(size));
        }
        memset(start, 0, (size_t)(pool.top - start));
        assert_int_equal(heap_validate(), 3);
        heap_clean();
        assert_int_equal(pool.out, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(setup_fails_while_memory_is_refused),
        cmocka_unit_test(refusal_changes_nothing),
        cmocka_unit_test(one_block_can_take_nearly_all_that_is_offered),
        cmocka_unit_test(clean_returns_every_byte_even_if_every_byte_is_damaged),
    };
    pool_reset(3);
    int failures = run_heap_table_tests();
    return failures + cmocka_run_group_tests(tests, NULL, NULL);
}
