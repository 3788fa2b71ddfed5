#include "base/probe.h"

#include "base/os.h"
#include "support/test.h"

#include <errno.h>
#include <sys/mman.h>

TEST(a_range_is_readable_if_all_of_its_pages_are)
{
    size_t page = os_page_size();
    char *pages = os_map(3 * page);
    assert_true(probe_readable(range_at(pages, 3 * page)));
    assert_int_equal(mprotect(pages + page, page, PROT_NONE), 0);
    errno = EDOM;
    assert_true(probe_readable(range_at(pages, page)));
    assert_false(probe_readable(range_at(pages, page + 1)));
    assert_false(probe_readable(range_at(NULL, 1)));
    assert_int_equal(errno, EDOM);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_is_readable_if_all_of_its_pages_are),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
