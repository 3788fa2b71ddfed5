#include "support/program.h"
#include "support/test.h"
#include "tools/watch.h"

#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define HUGE_PAGE (2 * MIB)
#define ROOM (16 * HUGE_PAGE)

enum { GOT_NO_HUGE_PAGES = 77 };

/* Discards less than half of each huge page, and lives until a whole sample has seen that. */
static int strand_memory(void)
{
    char *room =
        mmap(NULL, ROOM + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    room += -(uintptr_t)room % HUGE_PAGE;
    madvise(room, ROOM, MADV_HUGEPAGE);
    for (char *page = room; page < room + ROOM; page += HUGE_PAGE) {
        size_t before = huge_page_bytes();
        memset(page, 1, HUGE_PAGE);
        if (huge_page_bytes() != before + HUGE_PAGE) {
            return GOT_NO_HUGE_PAGES;
        }
        madvise(page, HUGE_PAGE / 4, MADV_DONTNEED);
    }
    sigset_t resumed;
    sigemptyset(&resumed);
    sigaddset(&resumed, SIGCONT);
    sigprocmask(SIG_BLOCK, &resumed, NULL);
    while (sigwaitinfo(&resumed, NULL) != SIGCONT) {
    }
    return 0;
}

TEST(memory_that_a_child_strands_is_seen_from_outside)
{
    pid_t child = fork();
    if (child == 0) {
        _exit(strand_memory());
    }
    struct unseen unseen = watch_until_exit(child);
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    if (!unseen.counts_stranded || WEXITSTATUS(status) == GOT_NO_HUGE_PAGES) {
        skip();
    }
    assert_int_equal(status, 0);
    assert_in_range(unseen.bytes, ROOM / 4 - HUGE_PAGE / 4, ROOM / 4 + MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_that_a_child_strands_is_seen_from_outside),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
