/* A program may free a large block with its own mprotect, madvise or mlock still in force. */
#include "mymalloc.h"
#include "support/process.h"
#include "support/test.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MIB = 1 << 20,
    /* From this size up, glibc unmaps every block that is freed. */
    ALWAYS_FRESH = 32 * MIB,
    /* An allocator may keep a mapping only after it has seen the size come back. */
    ROUNDS = 4,
    FILL = 0x29,
};

enum source { FROM_MALLOC, FROM_VALLOC, FROM_REALLOC, SOURCES };

static enum source source;
static size_t size;
static void (*change)(char *pages, size_t length);

static char *filled_block(void)
{
    char *block = NULL;
    if (source == FROM_VALLOC) {
        block = valloc(size);
    } else {
        block = source == FROM_MALLOC ? malloc(size) : realloc(malloc(size / 2), size);
    }
    REQUIRE(block != NULL);
    return memset(block, FILL, size);
}

/* Only the pages that lie wholly in a block are the program's to change. */
static void change_and_free(char *block)
{
    size_t page = (size_t)getpagesize();
    size_t lead = -(uintptr_t)block % page;
    change(block + lead, (size - lead) / page * page);
    free(block);
}

static void require_fresh(const char *block)
{
    REQUIRE(number_in_file("/proc/self/status", "VmLck:") == 0);
    pid_t child = fork();
    if (child == 0) {
        _exit(!is_filled_with(block, FILL, size));
    }
    int status = -1;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void reuse_changed_blocks(void)
{
    for (size_t round = 1; round < ROUNDS; round++) {
        change_and_free(filled_block());
    }
    require_fresh(filled_block());
}

static void assert_blocks_come_back_fresh(enum source from, void (*chosen)(char *, size_t))
{
    source = from;
    change = chosen;
    size = from == FROM_REALLOC ? ALWAYS_FRESH + 3 * MIB : ALWAYS_FRESH;
    assert_child_passes(reuse_changed_blocks);
}

static void forbid_writing(char *pages, size_t length)
{
    REQUIRE(mprotect(pages, length, PROT_READ) == 0);
}

static void forbid_access(char *pages, size_t length)
{
    REQUIRE(mprotect(pages, length, PROT_NONE) == 0);
}

static void wipe_on_fork(char *pages, size_t length)
{
    if (madvise(pages, length, MADV_WIPEONFORK) != 0) {
        skip();
    }
}

static void withhold_from_fork(char *pages, size_t length)
{
    REQUIRE(madvise(pages, length, MADV_DONTFORK) == 0);
}

/* One page, which the usual limit on locked memory allows. */
static void lock_a_page(char *pages, size_t length)
{
    if (mlock(pages + length / 2, 1) != 0) {
        skip();
    }
}

TEST(the_largest_blocks_come_back_writable)
{
    assert_blocks_come_back_fresh(FROM_MALLOC, forbid_writing);
    assert_blocks_come_back_fresh(FROM_REALLOC, forbid_writing);
}

TEST(the_largest_blocks_come_back_readable)
{
    assert_blocks_come_back_fresh(FROM_VALLOC, forbid_access);
}

TEST(the_largest_blocks_come_back_with_contents_that_a_fork_keeps)
{
    assert_blocks_come_back_fresh(FROM_VALLOC, wipe_on_fork);
}

TEST(the_largest_blocks_come_back_with_pages_that_a_fork_keeps)
{
    assert_blocks_come_back_fresh(FROM_MALLOC, withhold_from_fork);
}

TEST(the_largest_blocks_come_back_unlocked)
{
    assert_blocks_come_back_fresh(FROM_MALLOC, lock_a_page);
}

static void free_an_unreadable_block(void)
{
    /* Our default. It stops glibc from moving blocks of a recurring size into its heap. */
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 128 << 10) == 1);
    for (size_t round = 1; round < ROUNDS; round++) {
        free(filled_block());
    }
    change_and_free(filled_block());
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    malloc_trim(0);
    REQUIRE(is_filled_with(filled_block(), FILL, size));
}

TEST(a_mapped_block_of_any_size_may_be_unreadable_when_it_is_freed)
{
    change = forbid_access;
    for (source = 0; source < SOURCES; source++) {
        for (size = MIB / 2; size < ALWAYS_FRESH; size *= 4) {
            assert_child_passes(free_an_unreadable_block);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_largest_blocks_come_back_writable),
        cmocka_unit_test(the_largest_blocks_come_back_readable),
        cmocka_unit_test(the_largest_blocks_come_back_with_contents_that_a_fork_keeps),
        cmocka_unit_test(the_largest_blocks_come_back_with_pages_that_a_fork_keeps),
        cmocka_unit_test(the_largest_blocks_come_back_unlocked),
        cmocka_unit_test(a_mapped_block_of_any_size_may_be_unreadable_when_it_is_freed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
