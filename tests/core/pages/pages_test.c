/* The states of pages, and their way back to the system, in frames that no arena uses. */
#include "core/pages/pages.h"

#include "base/options/options.h"
#include "base/os.h"
#include "core/pages/purge.h"
#include "harness/harness.h"

#include <string.h>
#include <sys/mman.h>

enum { FRAMES = 3 };

static struct range all;
static struct usage usage;

static struct range pages(size_t first, size_t end)
{
    return (struct range){all.start + first * page_size, all.start + end * page_size};
}

static void add_frames(void)
{
    frames_init();
    all = os_map_aligned(FRAMES * FRAME_SIZE, FRAME_SIZE, 0);
    pages_add(all);
}

static void use(struct range range)
{
    pages_claim(range, 64, &usage);
    memset((void *)range.start, 'x', range_size(range));
}

static bool reads_as(int value, struct range range)
{
    return is_filled_with((void *)range.start, value, range_size(range));
}

CHILD_TEST(a_claim_tells_which_pages_at_its_end_are_clean)
{
    add_frames();
    size_t edge = pages_per_frame();
    use(pages(0, edge - 2));
    pages_free(pages(0, edge - 2), &usage);
    struct range zeros = pages_claim(pages(edge - 5, edge + 3), 64, &usage);
    REQUIRE(zeros.start == pages(edge - 2, 0).start && zeros.end == pages(0, edge + 3).end);
    REQUIRE(usage.idle == (ptrdiff_t)((edge - 5) * page_size));
    REQUIRE(usage.faulted == (edge + 3) * page_size);
}

CHILD_TEST(freeing_a_page_that_is_free_changes_nothing)
{
    add_frames();
    use(pages(0, 4));
    pages_free(pages(0, 9), &usage);
    pages_free(pages(2, 9), &usage);
    REQUIRE(usage.idle == (ptrdiff_t)(4 * page_size));
    REQUIRE(pages_clean_bytes(all) == range_size(all) - 4 * page_size);
}

/* Old emulators ignore the call, and the allocator then keeps its pages. */
static bool pages_can_go_back(void)
{
    return os_discard(pages(0, 1));
}

CHILD_TEST(only_free_pages_go_back)
{
    add_frames();
    bool can = pages_can_go_back();
    use(all);
    pages_free(pages(3, 9), &usage);
    REQUIRE(purge_everything() == can && reads_as(can ? 0 : 'x', pages(3, 9)));
    REQUIRE(reads_as('x', pages(0, 3)) && reads_as('x', pages(9, FRAMES * pages_per_frame())));
    REQUIRE(pages_clean_bytes(all) == (can ? 6 * page_size : 0));
}

CHILD_TEST(pages_that_the_system_refuses_are_left_untouched_until_a_later_trim)
{
    add_frames();
    bool can = pages_can_go_back();
    use(all);
    pages_free(all, &usage);
    fail_calls_of(CALL_MADVISE, true);
    REQUIRE(!purge_everything() && reads_as('x', all) && pages_clean_bytes(all) == 0);
    fail_calls_of(CALL_MADVISE, false);
    REQUIRE(purge_everything() == can && reads_as(can ? 0 : 'x', all));
}

CHILD_TEST(whole_frames_go_from_the_highest_down_as_far_as_the_budget_asks)
{
    add_frames();
    bool can = pages_can_go_back();
    STORE(options.retain, FRAME_SIZE);
    use(all);
    pages_free(all, &usage);
    budget_note(usage);
    purge_whole_frames(UNLIMITED_EFFORT);
    REQUIRE(reads_as('x', pages(0, pages_per_frame())));
    REQUIRE(pages_clean_bytes(all) == (can ? 2 * FRAME_SIZE : 0));
}

CHILD_TEST(the_work_stops_when_the_effort_is_spent)
{
    add_frames();
    STORE(options.retain, 0);
    use(all);
    pages_free(all, &usage);
    budget_note(usage);
    purge_whole_frames(&(struct effort){1, UINT64_MAX});
    REQUIRE(budget_excess(KEPT_FRAMES) == 2 * FRAME_SIZE);
}

static size_t resident_pages(struct range range)
{
    static unsigned char states[FRAMES * PAGE_SET_SIZE];
    REQUIRE(mincore((void *)range.start, range_size(range), states) == 0);
    size_t count = 0;
    for (size_t page = 0; page < range_size(range) / page_size; page++) {
        count += states[page] & 1U;
    }
    return count;
}

CHILD_TEST(pages_are_faulted_in_ahead_only_for_chunks_that_touch_them_all)
{
    options.huge_pages = HUGE_PAGES_NEVER;
    add_frames();
    os_populate(pages(pages_per_frame(), pages_per_frame() + 1));
    size_t kernel_can = resident_pages(all);
    pages_claim(pages(0, 8), 8 * page_size, &usage);
    REQUIRE(resident_pages(all) == kernel_can);
    pages_claim(pages(8, 16), 64, &usage);
    REQUIRE(resident_pages(all) == 9 * kernel_can);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_claim_tells_which_pages_at_its_end_are_clean),
        cmocka_unit_test(freeing_a_page_that_is_free_changes_nothing),
        cmocka_unit_test(only_free_pages_go_back),
        cmocka_unit_test(pages_that_the_system_refuses_are_left_untouched_until_a_later_trim),
        cmocka_unit_test(whole_frames_go_from_the_highest_down_as_far_as_the_budget_asks),
        cmocka_unit_test(the_work_stops_when_the_effort_is_spent),
        cmocka_unit_test(pages_are_faulted_in_ahead_only_for_chunks_that_touch_them_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
