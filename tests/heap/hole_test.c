#include "heap/hole.h"

#include "harness/harness.h"

static uintptr_t page(size_t number)
{
    return (1000 + number) * page_size;
}

static struct hole clean_hole(uintptr_t start, uintptr_t end)
{
    return (struct hole){.range = {start, end}};
}

TEST(used_memory_is_dirty_between_its_tags)
{
    struct hole hole = hole_from_used((struct range){page(0) + 8, page(4) + 8});
    assert_int_equal(hole.dirt.pages.start, page(1));
    assert_int_equal(hole.dirt.pages.end, page(4));
    assert_int_equal(hole.dirt.bytes, 3 * page_size);
}

TEST(joining_clean_holes_dirties_only_the_page_where_they_meet)
{
    struct hole hole = clean_hole(page(0) + 8, page(4) + 104);
    struct hole next = clean_hole(page(4) + 104, page(9) + 8);
    hole_absorb(&hole, &next);
    assert_int_equal(hole_size(&hole), 9 * page_size);
    assert_int_equal(hole.dirt.pages.start, page(4));
    assert_int_equal(hole.dirt.bytes, page_size);
}

TEST(small_holes_that_join_can_make_a_dirty_page)
{
    struct hole hole = hole_from_used((struct range){page(1) + 520, page(2) + 200});
    struct hole before = hole_from_used((struct range){page(1) - 200, page(1) + 520});
    assert_int_equal(hole.dirt.bytes + before.dirt.bytes, 0);
    hole_absorb(&hole, &before);
    assert_int_equal(hole.dirt.bytes, page_size);
}

TEST(a_part_keeps_only_its_own_dirt)
{
    struct hole hole = clean_hole(page(0) + 8, page(20) + 8);
    hole.dirt = (struct dirt){{page(1), page(5)}, 4 * page_size};
    assert_int_equal(hole_part(&hole, (struct range){page(3) + 8, page(9)}).dirt.bytes, page_size);
    assert_int_equal(hole_part(&hole, (struct range){page(6) + 8, page(9)}).dirt.bytes, 0);

    struct range clean = hole_clean_pages(&hole, (struct range){page(0), page(8)});
    assert_int_equal(clean.start, page(5));
    assert_int_equal(clean.end, page(8));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(used_memory_is_dirty_between_its_tags),
        cmocka_unit_test(joining_clean_holes_dirties_only_the_page_where_they_meet),
        cmocka_unit_test(small_holes_that_join_can_make_a_dirty_page),
        cmocka_unit_test(a_part_keeps_only_its_own_dirt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
