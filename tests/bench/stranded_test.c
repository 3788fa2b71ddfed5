#include "memory/stranded.h"
#include "support/program.h"
#include "support/test.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define HUGE_PAGE (2 * MIB)

/* Skips the test where the kernel hides its page frames. */
static size_t stranded_now(void)
{
    size_t bytes = 0;
    if (!count_stranded_bytes(getpid(), &bytes)) {
        skip();
    }
    return bytes;
}

/* Skips the test where the kernel gives none. */
static char *new_huge_page(void)
{
    char *room =
        mmap(NULL, 2 * HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_ptr_not_equal(room, MAP_FAILED);
    char *page = room + (-(uintptr_t)room % HUGE_PAGE);
    size_t before = huge_page_bytes();
    madvise(page, HUGE_PAGE, MADV_HUGEPAGE);
    memset(page, 1, HUGE_PAGE);
    if (huge_page_bytes() != before + HUGE_PAGE) {
        skip();
    }
    return page;
}

TEST(discarded_parts_of_a_huge_page_are_stranded_until_all_of_it_goes)
{
    size_t before = stranded_now();
    char *page = new_huge_page();
    assert_int_equal(stranded_now(), before);

    /* Its start, a piece of its middle, and its end. */
    madvise(page, 64 * KIB, MADV_DONTNEED);
    madvise(page + MIB, 128 * KIB, MADV_DONTNEED);
    munmap(page + HUGE_PAGE - 256 * KIB, 256 * KIB);
    assert_int_equal(stranded_now(), before + (64 + 128 + 256) * KIB);

    munmap(page, HUGE_PAGE - 256 * KIB);
    assert_int_equal(stranded_now(), before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(discarded_parts_of_a_huge_page_are_stranded_until_all_of_it_goes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
