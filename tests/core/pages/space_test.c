/* Address space on its way to and from arenas, which these tests only play. */
#include "core/pages/space.h"

#include "core/pages/extent.h"
#include "core/pages/footprint.h"
#include "core/pages/frame.h"
#include "harness/harness.h"

#include <string.h>
#include <unistd.h>

enum { FIRST_ARENA = 0, SECOND_ARENA = 2 };

static struct extent take(struct claim_on_break claim)
{
    frames_init();
    struct extent extent = space_take(claim);
    REQUIRE(range_size(extent.range) >= claim.size && frames_cover(extent.range));
    return extent;
}

static struct extent take_page(unsigned arena)
{
    frames_init();
    return take((struct claim_on_break){arena, page_size, page_size, 0});
}

/* After a page for the first arena, these are whole. */
static struct extent take_frames(size_t count)
{
    return take((struct claim_on_break){SECOND_ARENA, count * FRAME_SIZE, FRAME_SIZE, 0});
}

static uintptr_t the_break(void)
{
    return (uintptr_t)sbrk(0);
}

CHILD_TEST(one_arena_goes_on_where_it_ended_and_another_starts_in_a_new_frame)
{
    struct range first = take_page(FIRST_ARENA).range;
    struct range second = take_page(FIRST_ARENA).range;
    struct range other = take_page(SECOND_ARENA).range;
    REQUIRE(second.start == first.end && other.start == align_up(second.end, FRAME_SIZE));
    REQUIRE(space_top() == other.end && space_unheld() >= other.start - second.end);
}

CHILD_TEST(a_reserve_serves_without_a_system_call_until_a_trim)
{
    take_page(FIRST_ARENA);
    take((struct claim_on_break){SECOND_ARENA, FRAME_SIZE, FRAME_SIZE, 2 * FRAME_SIZE});
    size_t calls = calls_made();
    struct range last = take_frames(1).range;
    REQUIRE(calls_made() == calls && the_break() == last.end + FRAME_SIZE);
    space_trim();
    REQUIRE(the_break() == last.end);
}

CHILD_TEST(frames_from_the_middle_go_vacant_and_serve_again_from_the_lowest)
{
    take_page(FIRST_ARENA);
    struct extent middle = take_frames(2);
    uintptr_t top = take_frames(1).range.end;
    *(char *)middle.range.start = 'x';
    REQUIRE(extent_give_back(&middle) && the_break() == top);
    struct extent lower = space_take_vacant(1);
    REQUIRE(lower.range.start == middle.range.start);
    REQUIRE(!lower.is_clean || *(char *)lower.range.start == 0);
    REQUIRE(space_take_vacant(1).range.end == middle.range.end);
    REQUIRE(range_size(space_take_vacant(1).range) == 0);
}

CHILD_TEST(neighbouring_vacant_frames_serve_together)
{
    take_page(FIRST_ARENA);
    struct extent single = take_frames(1);
    take_frames(1);
    struct extent pair = take_frames(2);
    take_frames(1);
    REQUIRE(extent_give_back(&pair) && extent_give_back(&single));
    REQUIRE(range_size(space_take_vacant(2 * FRAME_SIZE + 1).range) == 0);
    struct range taken = space_take_vacant(FRAME_SIZE + 1).range;
    REQUIRE(taken.start == pair.range.start && taken.end == pair.range.end);
}

CHILD_TEST(a_trim_does_not_forget_who_has_taken_a_part_of_the_last_frame)
{
    take_page(FIRST_ARENA);
    struct range theirs = take_page(SECOND_ARENA).range;
    space_trim();
    REQUIRE(take_page(FIRST_ARENA).range.start >= align_up(theirs.end, FRAME_SIZE));
}

CHILD_TEST(a_vacant_frame_that_could_not_be_purged_is_not_called_clean)
{
    take_page(FIRST_ARENA);
    struct extent middle = take_frames(1);
    take_frames(1);
    fail_calls_of(CALL_MADVISE, true);
    REQUIRE(extent_give_back(&middle) && !space_take_vacant(1).is_clean);
}

CHILD_TEST(the_break_falls_past_vacant_frames_and_the_gap_below_them)
{
    uintptr_t end = take_page(FIRST_ARENA).range.end;
    struct extent middle = take_frames(2);
    struct extent top = take_frames(1);
    REQUIRE(extent_give_back(&middle) && extent_give_back(&top));
    REQUIRE(the_break() == end && space_top() == end && footprint_now() == address_space_taken());
    REQUIRE(range_size(space_take_vacant(1).range) == 0);
}

CHILD_TEST(the_break_stays_above_what_someone_else_took)
{
    take_page(FIRST_ARENA);
    struct extent top = take_frames(1);
    char *foreign = memset(sbrk(100), 'x', 100);
    REQUIRE(!space_top_can_move() && extent_give_back(&top));
    space_trim();
    REQUIRE(take_frames(1).range.start >= (uintptr_t)foreign + 100);
    REQUIRE(is_filled_with(foreign, 'x', 100));
}

CHILD_TEST(a_refused_claim_costs_nothing)
{
    take_page(FIRST_ARENA);
    size_t footprint = footprint_now();
    fail_calls_of(CALL_SBRK, true);
    fail_calls_of(CALL_MMAP, true);
    struct claim_on_break claim = {FIRST_ARENA, FRAME_SIZE, FRAME_SIZE, 0};
    REQUIRE(range_size(space_take(claim).range) == 0);
    REQUIRE(range_size(extent_map(FRAME_SIZE).range) == 0 && footprint_now() == footprint);
}

CHILD_TEST(mapped_space_is_aligned_and_stays_the_callers_until_it_is_unmapped)
{
    frames_init();
    struct extent extent = extent_map(2 * FRAME_SIZE);
    REQUIRE(extent.range.start % FRAME_SIZE == 0 && range_size(extent.range) == 2 * FRAME_SIZE);
    REQUIRE(frames_cover(extent.range));
    fail_calls_of(CALL_MUNMAP, true);
    REQUIRE(!extent_give_back(&extent) && footprint_now() == 2 * FRAME_SIZE);
    fail_calls_of(CALL_MUNMAP, false);
    REQUIRE(extent_give_back(&extent) && footprint_now() == 0 && address_space_taken() == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_arena_goes_on_where_it_ended_and_another_starts_in_a_new_frame),
        cmocka_unit_test(a_reserve_serves_without_a_system_call_until_a_trim),
        cmocka_unit_test(frames_from_the_middle_go_vacant_and_serve_again_from_the_lowest),
        cmocka_unit_test(neighbouring_vacant_frames_serve_together),
        cmocka_unit_test(a_trim_does_not_forget_who_has_taken_a_part_of_the_last_frame),
        cmocka_unit_test(a_vacant_frame_that_could_not_be_purged_is_not_called_clean),
        cmocka_unit_test(the_break_falls_past_vacant_frames_and_the_gap_below_them),
        cmocka_unit_test(the_break_stays_above_what_someone_else_took),
        cmocka_unit_test(a_refused_claim_costs_nothing),
        cmocka_unit_test(mapped_space_is_aligned_and_stays_the_callers_until_it_is_unmapped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
