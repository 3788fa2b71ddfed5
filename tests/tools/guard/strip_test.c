#include "base/os.h"
#include "base/probe.h"
#include "core/pages/footprint.h"
#include "harness/harness.h"
#include "tools/guard/strip.h"

#include <string.h>

static size_t page;
static struct guard_bounds bounds = {.largest_block = SIZE_MAX,
                                     .live_blocks = 1000,
                                     .open_bytes = SIZE_MAX,
                                     .address_space = SIZE_MAX,
                                     .areas = SIZE_MAX,
                                     .strip_pages = 64};

static void start(void)
{
    page = os_page_size();
    strips_init(&bounds);
}

static bool is_shut(uintptr_t address)
{
    return strips_forbid(address) && !probe_readable((struct range){address, address + 1});
}

static struct cell open_and_check(size_t size, size_t alignment, size_t reserve)
{
    struct cell cell;
    REQUIRE(cell_open(&cell, size, alignment, reserve) == REFUSED_NOTHING);
    REQUIRE(range_size(cell.pages) == size && cell.pages.start % alignment == 0);
    REQUIRE(is_filled_with((void *)cell.pages.start, 0, size));
    memset((void *)cell.pages.start, 'x', size);
    REQUIRE(!strips_forbid(cell.pages.start) && !strips_forbid(cell.pages.end - 1));
    REQUIRE(is_shut(cell.pages.start - 1) && is_shut(cell.pages.end));
    return cell;
}

static void open_and_close_many(void)
{
    start();
    for (size_t i = 0; i < 60; i++) {
        struct cell cell = open_and_check((1 + i % 20) * page, (size_t)16 << i % 17, 0);
        cell_close(cell);
        REQUIRE(is_shut(cell.pages.start) && is_shut(cell.pages.end - 1));
    }
    REQUIRE(cell_totals().count == 0 && cell_totals().bytes == 0);
}

CHILD_TEST(a_cell_lies_between_guard_pages_and_is_one_once_closed)
{
    open_and_close_many();
}

CHILD_TEST(the_same_holds_on_a_kernel_without_markers)
{
    fail_calls_of(CALL_MADVISE, true);
    open_and_close_many();
}

CHILD_TEST(a_cell_closes_when_markers_have_stopped_working)
{
    start();
    struct cell cells[] = {open_and_check(page, 16, 0), open_and_check(page, 16, 0)};
    fail_calls_of(CALL_MADVISE, true);
    cell_close(cells[0]);
    fail_calls_of(CALL_MMAP, true);
    cell_close(cells[1]);
    REQUIRE(is_shut(cells[0].pages.start) && is_shut(cells[1].pages.start));
}

static size_t count_cells_that_open(enum refusal expected)
{
    start();
    size_t count = 0;
    struct cell cell;
    enum refusal refusal = REFUSED_NOTHING;
    while ((refusal = cell_open(&cell, page, 16, 0)) == REFUSED_NOTHING) {
        count++;
    }
    REQUIRE(refusal == expected && cell_totals().count == count);
    return count;
}

CHILD_TEST(protected_cells_keep_to_their_share_of_areas)
{
    bounds.areas = 200;
    fail_calls_of(CALL_MADVISE, true);
    size_t count = count_cells_that_open(REFUSED_AREAS);
    REQUIRE(count > 90 && count < 100);
}

CHILD_TEST(cells_keep_to_their_memory_and_count_as_held)
{
    size_t before = footprint_now();
    bounds.open_bytes = 10 * os_page_size();
    REQUIRE(count_cells_that_open(REFUSED_MEMORY) == 10 && footprint_now() == before + 10 * page);
}

CHILD_TEST(cells_keep_to_their_address_space)
{
    bounds.address_space = 2 * 64 * os_page_size();
    REQUIRE(count_cells_that_open(REFUSED_ADDRESS_SPACE) == 2 * (64 / 3));
}

CHILD_TEST(a_strip_is_unmapped_with_its_last_cell)
{
    start();
    struct cell first = open_and_check(page, 16, 0);
    cell_close(first);
    size_t unmappings = calls_of(CALL_MUNMAP);
    for (size_t i = 0; i < 10 * (64 / 3); i++) {
        struct cell cell = open_and_check(page, 16, 0);
        cell_close(cell);
        cell_forget(cell);
    }
    REQUIRE(calls_of(CALL_MUNMAP) == unmappings + 9 && is_shut(first.pages.start));
    cell_forget(first);
    REQUIRE(!strips_forbid(first.pages.start));
}

CHILD_TEST(a_cell_grows_into_its_reserve_and_no_further)
{
    start();
    struct cell cell = open_and_check(4 * page, 16, 2 * page);
    uintptr_t end = cell.pages.end;
    REQUIRE(!cell_resize(cell, end + 3 * page) && cell_resize(cell, end + 2 * page));
    cell.pages.end += 2 * page;
    REQUIRE(is_filled_with((void *)end, 0, 2 * page) && is_shut(cell.pages.end));
    REQUIRE(cell_resize(cell, end - page) && is_shut(end - page));
    REQUIRE(cell_totals().bytes == 3 * page);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cell_lies_between_guard_pages_and_is_one_once_closed),
        cmocka_unit_test(the_same_holds_on_a_kernel_without_markers),
        cmocka_unit_test(a_cell_closes_when_markers_have_stopped_working),
        cmocka_unit_test(protected_cells_keep_to_their_share_of_areas),
        cmocka_unit_test(cells_keep_to_their_memory_and_count_as_held),
        cmocka_unit_test(cells_keep_to_their_address_space),
        cmocka_unit_test(a_strip_is_unmapped_with_its_last_cell),
        cmocka_unit_test(a_cell_grows_into_its_reserve_and_no_further),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
