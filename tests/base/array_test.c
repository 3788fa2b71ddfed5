#include "base/array.h"
#include "base/guarded.h"
#include "base/os.h"
#include "base/probe.h"
#include "support/test.h"

TEST(a_sorted_array_keeps_every_item_and_can_be_searched)
{
    enum { COUNT = 20000, STRIDE = 7919 };
    struct array array = ARRAY_OF(struct range);
    for (size_t i = 0; i < COUNT; i++) {
        size_t key = 10 + i * STRIDE % COUNT * 10;
        array_push(&array, &(struct range){key, ~key});
    }
    array_sort(&array, array_first_word);
    const struct range *items = array.items;
    for (size_t i = 0; i < COUNT; i++) {
        assert_true(items[i].start == 10 + i * 10 && items[i].end == ~items[i].start);
        assert_int_equal(array_count_up_to(&array, items[i].start), i + 1);
        assert_int_equal(array_count_up_to(&array, items[i].start - 1), i);
    }
    array_release(&array);
    assert_int_equal(array_count_up_to(&array, UINTPTR_MAX), 0);
}

TEST(an_array_that_cannot_grow_says_so_and_keeps_its_items)
{
    struct array array = ARRAY_OF(char);
    array_push(&array, "x");
    assert_null(array_extend(&array, (size_t)1 << 60));
    assert_true(array.incomplete && array.count == 1 && *(char *)array.items == 'x');
    array_release(&array);
}

TEST(a_guarded_table_lies_between_pages_that_cannot_be_read)
{
    char *table = guarded_map(100000);
    struct range pages = range_outward(range_at(table, 100000), os_page_size());
    assert_true(is_filled_with(table, 0, 100000) && probe_readable(pages));
    assert_false(probe_readable((struct range){pages.start - 1, pages.start}));
    assert_false(probe_readable((struct range){pages.end - 1, pages.end + 1}));
    assert_true(guarded_starts_at(pages.start));
    assert_false(guarded_starts_at(pages.start + os_page_size()));
    guarded_unmap(table);
    assert_false(probe_readable(range_at(table, 1)));
}

TEST(probing_takes_any_address)
{
    assert_false(probe_readable((struct range){0, 8}));
    assert_false(probe_readable((struct range){UINTPTR_MAX - 8, UINTPTR_MAX}));
    assert_false(probe_readable((struct range){UINTPTR_MAX - 8, 8}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_sorted_array_keeps_every_item_and_can_be_searched),
        cmocka_unit_test(an_array_that_cannot_grow_says_so_and_keeps_its_items),
        cmocka_unit_test(a_guarded_table_lies_between_pages_that_cannot_be_read),
        cmocka_unit_test(probing_takes_any_address),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
