/* The states of pages, in frames that no arena holds. */
#include "core/pages/pages.h"

#include "base/os.h"
#include "harness/harness.h"

enum { FRAMES = 3 };

static struct range all;
static struct pages pages;

static struct range span(size_t first, size_t end)
{
    return (struct range){all.start + first * page_size, all.start + end * page_size};
}

static struct frame *frame(size_t number)
{
    return frame_of(all.start + number * FRAME_SIZE);
}

static bool are_equal(struct range a, struct range b)
{
    return a.start == b.start && a.end == b.end;
}

static void add_clean_frames(void)
{
    frames_init();
    all = os_map_aligned(FRAMES * FRAME_SIZE, FRAME_SIZE, 0);
    REQUIRE(frames_cover(all));
    pages_add(&pages, (struct extent){all, .is_mapped = true, .is_clean = true});
}

static void make_dirty(struct range range)
{
    pages_claim(&pages, range);
    pages_free(&pages, range);
}

CHILD_TEST(a_claim_tells_which_pages_at_its_end_are_zero)
{
    add_clean_frames();
    size_t edge = pages_per_frame();
    make_dirty(span(0, edge - 2));
    REQUIRE(are_equal(pages_claim(&pages, span(edge - 5, edge + 3)), span(edge - 2, edge + 3)));
    REQUIRE(pages.dirty == (edge - 5) * page_size && pages.faulted == (edge + 3) * page_size);
}

CHILD_TEST(zero_pages_before_a_dirty_one_are_not_told)
{
    add_clean_frames();
    size_t edge = pages_per_frame();
    make_dirty(span(edge, edge + 1));
    REQUIRE(are_equal(pages_claim(&pages, span(0, edge + 4)), span(edge + 1, edge + 4)));
}

CHILD_TEST(freeing_a_page_that_is_free_changes_nothing)
{
    add_clean_frames();
    pages_claim(&pages, span(0, 4));
    pages_free(&pages, span(0, 9));
    pages_free(&pages, span(2, 9));
    REQUIRE(pages.dirty == 4 * page_size);
    REQUIRE(pages_clean_bytes(all) == range_size(all) - 4 * page_size);
}

CHILD_TEST(pages_that_were_faulted_in_ahead_are_dirty_and_still_zero)
{
    add_clean_frames();
    make_dirty(span(0, 2));
    REQUIRE(are_equal(pages_first_cold(span(0, 6)), span(2, 6)));
    pages_warm(&pages, span(2, 6));
    REQUIRE(pages.dirty == 6 * page_size && range_size(pages_first_cold(span(0, 6))) == 0);
    REQUIRE(are_equal(pages_claim(&pages, span(0, 6)), span(2, 6)));
}

CHILD_TEST(purged_pages_are_clean_only_if_the_system_took_them)
{
    add_clean_frames();
    make_dirty(span(0, 8));
    pages_begin_purge(&pages, frame(0), (struct page_span){0, 8});
    pages_end_purge(frame(0), (struct page_span){5, 8});
    pages_relist(&pages, frame(0));
    REQUIRE(pages.dirty == 0 && pages_clean_bytes(span(0, 8)) == 3 * page_size);
    REQUIRE(pages_oldest(&pages, LEVEL_UNFINISHED) == frame(0));
    REQUIRE(are_equal(pages_claim(&pages, span(0, 8)), span(5, 8)) && pages.levels == 0);
}

CHILD_TEST(a_frame_with_more_dirty_pages_is_purged_sooner)
{
    add_clean_frames();
    size_t edge = pages_per_frame();
    pages_claim(&pages, all);
    REQUIRE(pages.levels == 0);
    pages_free(&pages, span(edge - 1, 3 * edge - 1));
    REQUIRE(pages_oldest(&pages, LEVEL_WHOLE) == frame(1));
    REQUIRE(frame(1)->level > frame(2)->level && frame(2)->level > frame(0)->level);
}

CHILD_TEST(a_busy_frame_is_not_offered_for_purging)
{
    add_clean_frames();
    make_dirty(span(0, 8));
    frame(0)->is_busy = true;
    pages_relist(&pages, frame(0));
    REQUIRE(pages.levels == 0 && pages_are_busy(all) && !pages_are_busy(frame_range(frame(1))));
}

CHILD_TEST(pages_that_leave_take_their_counts_along)
{
    add_clean_frames();
    make_dirty(span(3, 8));
    REQUIRE(pages_remove(&pages, all) == 5 * page_size);
    REQUIRE(pages.dirty == 0 && pages.levels == 0 && pages_clean_bytes(all) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_claim_tells_which_pages_at_its_end_are_zero),
        cmocka_unit_test(zero_pages_before_a_dirty_one_are_not_told),
        cmocka_unit_test(freeing_a_page_that_is_free_changes_nothing),
        cmocka_unit_test(pages_that_were_faulted_in_ahead_are_dirty_and_still_zero),
        cmocka_unit_test(purged_pages_are_clean_only_if_the_system_took_them),
        cmocka_unit_test(a_frame_with_more_dirty_pages_is_purged_sooner),
        cmocka_unit_test(a_busy_frame_is_not_offered_for_purging),
        cmocka_unit_test(pages_that_leave_take_their_counts_along),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
