/* The reports of an access to a guard page, and of a crash in the debug mode. */
#include "tools/debug/mode.h"
#include "tools/debug/quarantine.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

/* An emulator may not tell a read from a write. The tests of whole programs hold those words. */
#define ACCESSED "accessed by:\n    #0 touch_the_byte"

static size_t size;
static long offset;

static NOINLINE char *make_the_block(void)
{
    return opaque(malloc(size));
}

static NOINLINE void drop_the_block(char *block)
{
    free(block);
    opaque(NULL);
}

__attribute__((no_sanitize("undefined"))) static NOINLINE void touch_the_byte(volatile char *byte)
{
    *byte = 1;
}

static const char *at_offset(void)
{
    static char text[100];
    sprintf(text, "at offset %ld of the block of %zu bytes", offset, size);
    return text;
}

static void touch_live_block(void)
{
    make_the_block();
    char *block = make_the_block();
    make_the_block();
    touch_the_byte(block + offset);
}

static void touch_freed_block(void)
{
    char *block = make_the_block();
    drop_the_block(block);
    touch_the_byte(block + offset);
}

static void touch_freed_block_without_markers(void)
{
    fail_calls_of(CALL_MADVISE, true);
    touch_freed_block();
}

static void touch_long_after_free(void)
{
    char *block = make_the_block();
    drop_the_block(block);
    for (size_t i = 0; i < 500; i++) {
        free(malloc(size));
    }
    touch_the_byte(block + offset);
}

TEST(an_access_past_the_end_names_its_own_block_and_not_the_next)
{
    static const long cases[][2] = {{16, 16}, {4096, 4096 + 4000}, {204800, 204900}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        size = (size_t)cases[i][0];
        offset = cases[i][1];
        ASSERT_DIES(SIGSEGV, GUARD_EVERY_BLOCK, touch_live_block, " past the end of a block: 0x",
                    at_offset(), "allocated by:", "make_the_block", ACCESSED);
    }
}

TEST(an_access_before_the_start_is_caught_with_the_guard_on_that_side)
{
    size = 10;
    offset = -1;
    const char *settings[] = {"MYMALLOC_GUARD=all", "MYMALLOC_GUARD_SIDE=before", NULL};
    ASSERT_DIES(SIGSEGV, settings, touch_live_block, " before the start of a block", at_offset());
}

TEST(an_access_after_free_gives_all_three_stacks)
{
    void (*const bodies[])(void) = {touch_freed_block, touch_freed_block_without_markers,
                                    touch_long_after_free};
    size = 100;
    offset = 99;
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        ASSERT_DIES(SIGSEGV, GUARD_EVERY_BLOCK, bodies[i], " after free: 0x", at_offset(),
                    "allocated by:", "make_the_block", "freed by:", "drop_the_block", ACCESSED);
    }
}

static void touch_after_resize(void)
{
    char *block = make_the_block();
    opaque(realloc(opaque(block), size + 1));
    touch_the_byte(block);
}

static void touch_far_beyond(void)
{
    touch_the_byte(make_the_block() + 10 * page_size);
}

TEST(a_stale_pointer_and_a_wild_one_are_caught_too)
{
    size = 100;
    ASSERT_DIES(SIGSEGV, GUARD_EVERY_BLOCK, touch_after_resize, " after free",
                "freed by:", "touch_after_resize");
    ASSERT_DIES(SIGSEGV, GUARD_EVERY_BLOCK, touch_far_beyond, "near no block that is still known",
                ACCESSED);
}

static void touch_and_free(void)
{
    char *block = make_the_block();
    touch_the_byte(block + offset);
    drop_the_block(block);
}

static void free_twice(void)
{
    char *block = make_the_block();
    drop_the_block(block);
    drop_the_block(block);
}

TEST(the_free_of_a_guarded_block_checks_its_slack_and_its_state)
{
    static const long cases[][2] = {{0, 0}, {5, 5}, {5, 15}, {5, -100}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        size = (size_t)cases[i][0];
        offset = cases[i][1];
        ASSERT_DIES(SIGABRT, GUARD_EVERY_BLOCK, touch_and_free, "free(): corrupted fence",
                    at_offset());
    }
    ASSERT_DIES(SIGABRT, GUARD_EVERY_BLOCK, free_twice, "free(): double free detected", "freed by");
}

static void touch_own_protection(void)
{
    char *block = valloc(page_size);
    mprotect(block, page_size, PROT_NONE);
    touch_the_byte(block);
}

TEST(a_page_that_the_program_protects_is_none_of_ours)
{
    assert_null(
        strstr(ASSERT_DIES(SIGSEGV, GUARD_EVERY_BLOCK, touch_own_protection, ""), "mymalloc"));
}

static void touch_null(void)
{
    touch_the_byte(opaque(NULL));
}

static void raise_bus_error(void)
{
    raise(SIGBUS);
}

TEST(in_the_debug_mode_a_crash_gets_its_stack)
{
    const char *report = ASSERT_DIES(SIGSEGV, DEBUG_MODE, touch_null, "crash by SIGSEGV on ",
                                     ": 0x0\n  caused by:\n    #0 touch_the_byte", "#1 touch_null");
    assert_null(strstr(report, "block"));
    ASSERT_DIES(SIGBUS, DEBUG_MODE, raise_bus_error, "crash by SIGBUS\n", "raise_bus_error");
}

TEST(a_crash_names_a_freed_block_whose_pages_are_gone)
{
    size = 5 * QUARANTINE_SIZE;
    offset = 7;
    ASSERT_DIES(SIGSEGV, DEBUG_MODE, touch_freed_block, "crash by SIGSEGV", at_offset(),
                "make_the_block", "drop_the_block", "caused by");
}

static void run_off_the_end(void)
{
    char *block = make_the_block();
    char *wall = (char *)align_up((uintptr_t)block + size + 1, page_size);
    REQUIRE(munmap(wall, page_size) == 0);
    for (;; block++) {
        touch_the_byte(block);
    }
}

TEST(a_crash_names_the_block_nearby_and_its_broken_fence)
{
    size = 200 * KIB;
    offset = (long)size;
    ASSERT_DIES(SIGSEGV, DEBUG_MODE, run_off_the_end, "crash by SIGSEGV", "of 204800 bytes",
                "make_the_block", "caused by", "perhaps the cause: corrupted fence", at_offset());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_access_past_the_end_names_its_own_block_and_not_the_next),
        cmocka_unit_test(an_access_before_the_start_is_caught_with_the_guard_on_that_side),
        cmocka_unit_test(an_access_after_free_gives_all_three_stacks),
        cmocka_unit_test(a_stale_pointer_and_a_wild_one_are_caught_too),
        cmocka_unit_test(the_free_of_a_guarded_block_checks_its_slack_and_its_state),
        cmocka_unit_test(a_page_that_the_program_protects_is_none_of_ours),
        cmocka_unit_test(in_the_debug_mode_a_crash_gets_its_stack),
        cmocka_unit_test(a_crash_names_a_freed_block_whose_pages_are_gone),
        cmocka_unit_test(a_crash_names_the_block_nearby_and_its_broken_fence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
