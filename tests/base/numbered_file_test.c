#include "base/output/file.h"
#include "base/output/numbered_file.h"
#include "support/test.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

static char folder[] = "/tmp/mymalloc-XXXXXX";
static char stem[100];
static bool links_fail;

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags)
{
    return links_fail ? -1 : (int)syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
}

static void enter_empty_folder(void)
{
    REQUIRE(mkdtemp(folder) != NULL && chdir(folder) == 0);
    snprintf(stem, sizeof stem, "%s/heap", folder);
}

static void take_away(const char *name, const char *expected)
{
    struct array text = file_read_text(name);
    REQUIRE(text.count != 0 && strcmp(text.items, expected) == 0 && unlink(name) == 0);
}

static void write_two_series(void)
{
    static struct numbered_files earlier;
    static struct numbered_files later;
    enter_empty_folder();
    REQUIRE(numbered_file_write(&earlier, stem, "a", 1) == 0);
    REQUIRE(numbered_file_write(&later, stem, "b", 1) == 0);
    later.number = 999;
    REQUIRE(numbered_file_write(&later, stem, "c", 1) == 0);
    take_away("heap.0001", "a");
    take_away("heap.0002", "b");
    take_away("heap.01000", "c");
    REQUIRE(rmdir(folder) == 0);
}

CHILD_TEST(files_are_numbered_and_none_is_overwritten)
{
    write_two_series();
}

CHILD_TEST(so_they_are_where_files_cannot_be_linked)
{
    links_fail = true;
    write_two_series();
}

CHILD_TEST(a_file_that_does_not_fit_leaves_nothing_and_takes_no_number)
{
    static struct numbered_files series;
    enter_empty_folder();
    signal(SIGXFSZ, SIG_IGN);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, 4}) == 0);
    REQUIRE(numbered_file_write(&series, stem, "too long", 8) == EFBIG);
    REQUIRE(numbered_file_write(&series, stem, "fits", 4) == 0);
    take_away("heap.0001", "fits");
    REQUIRE(rmdir(folder) == 0);
    REQUIRE(numbered_file_write(&series, stem, "gone", 4) == ENOENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_are_numbered_and_none_is_overwritten),
        cmocka_unit_test(so_they_are_where_files_cannot_be_linked),
        cmocka_unit_test(a_file_that_does_not_fit_leaves_nothing_and_takes_no_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
