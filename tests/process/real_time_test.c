/* The usual recipe of real-time programs: lock all memory, and keep a reserve in the heap. */
#include "base/common.h"
#include "support/process.h"
#include "support/test.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define RESERVE (64 * MIB)

enum { SLOTS = 500 };

static void lock_all_or_skip(void)
{
    if (mlockall(MCL_CURRENT | MCL_FUTURE) != 0) {
        skip();
    }
    /* The call also succeeds under a limit that is too small for this test. */
    void *probe = mmap(NULL, 2 * RESERVE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (probe == MAP_FAILED) {
        skip();
    }
    munmap(probe, 2 * RESERVE);
}

static void *allocate_within_the_reserve(void *unused)
{
    static void *blocks[SLOTS];
    uint64_t seed = 1;
    size_t before = page_faults();
    for (size_t step = 0; step < 5000; step++) {
        void **slot = &blocks[random_below(&seed, SLOTS)];
        size_t size = 1 + random_below(&seed, (size_t)1 << random_below(&seed, 20));
        if (step % 3 != 0) {
            free(*slot);
            *slot = NULL;
        }
        *slot = memset(step % 3 == 1 ? calloc(1, size) : realloc(*slot, size), 'x', size);
    }
    REQUIRE(page_faults() == before);
    return unused;
}

static void *do_nothing(void *unused)
{
    return unused;
}

static void follow_the_recipe(void)
{
    REQUIRE(mallopt(M_TRIM_THRESHOLD, -1) == 1 && mallopt(M_MMAP_MAX, 0) == 1);
    REQUIRE(mallopt(M_ARENA_MAX, 1) == 1);
    free(memset(malloc(RESERVE), 1, RESERVE));
    /* The thread's stack is mapped now, so that its faults cannot count. */
    run_in_thread(do_nothing, NULL);
}

CHILD_TEST(a_new_thread_takes_no_page_fault_within_the_reserve)
{
    lock_all_or_skip();
    follow_the_recipe();
    run_in_thread(allocate_within_the_reserve, NULL);
}

/* Needs no privilege, and so allows for the faults of pages outside the heap. */
static void *fill_half_of_the_reserve(void *unused)
{
    size_t before = page_faults();
    for (size_t filled = 0, size = 100; filled < RESERVE / 2; size = size * 7 % (300 * KIB + 1)) {
        memset(malloc(size), 'x', size);
        filled += size;
    }
    REQUIRE(page_faults() - before < 200);
    return unused;
}

CHILD_TEST(the_reserve_stays_resident_even_if_it_is_not_locked)
{
    follow_the_recipe();
    run_in_thread(fill_half_of_the_reserve, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_new_thread_takes_no_page_fault_within_the_reserve),
        cmocka_unit_test(the_reserve_stays_resident_even_if_it_is_not_locked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
