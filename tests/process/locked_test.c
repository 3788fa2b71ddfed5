/* Under mlockall, pages cannot be returned, and any that free touches stay resident for good. */
#include "support/process.h"
#include "support/test.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MIB = 1 << 20, TOTAL = 96 * MIB, LEAST_SIZE = 24 << 10, USED = 64, FILL = 0x17 };

static size_t size;

static void lock_all_or_skip(void)
{
    if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0) {
        skip();
    }
    /* The call also succeeds under a limit that is too small for this test. */
    void *probe = mmap(NULL, 2 * TOTAL, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (probe == MAP_FAILED) {
        skip();
    }
    munmap(probe, 2 * TOTAL);
}

static void free_barely_used_blocks(void)
{
    static void *blocks[TOTAL / LEAST_SIZE];
    size_t count = TOTAL / size;
    lock_all_or_skip();
    for (size_t i = 0; i < count; i++) {
        blocks[i] = memset(malloc(size), FILL, USED);
    }
    size_t allowed = resident_bytes() + MIB;
    /* First between live neighbours, and then merging. The last block keeps the heap's top away. */
    for (size_t first = 0; first < 2; first++) {
        for (size_t i = first; i < count - 1; i += 2) {
            free(blocks[i]);
        }
        REQUIRE(resident_bytes() <= allowed);
    }
    malloc_trim(0);
    REQUIRE(resident_bytes() <= allowed);

    /* Pages that stayed must not pass for cleared ones. */
    for (size_t i = 0; i < count / 8; i++) {
        REQUIRE(is_filled_with(calloc(1, size), 0, size));
    }
}

TEST(free_and_trim_raise_no_resident_memory)
{
    static const size_t sizes[] = {LEAST_SIZE, 100 << 10, MIB};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        size = sizes[i];
        assert_child_passes(free_barely_used_blocks);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(free_and_trim_raise_no_resident_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
