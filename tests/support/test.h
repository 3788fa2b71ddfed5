/* cmocka with the headers that it needs, and a way to watch code that ends its process. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define TEST(name) static void name(__attribute__((unused)) void **state)

/* What ctest takes for a skipped test. */
enum { SKIPPED_STATUS = 77 };

/*
 * For a test that the system cannot run. It also works in a child, where it skips the test that
 * asserts on the child, and in main, where it skips them all. Unless a test fails, ctest then shows
 * the whole program as skipped.
 */
#undef skip
#define skip() skip_at(__FILE__, __LINE__)
_Noreturn void skip_at(const char *file, int line);

/* Returns the status for main to end with: 0, 1 after a failure, or else SKIPPED_STATUS. */
#undef cmocka_run_group_tests
#define cmocka_run_group_tests(tests, set_up, tear_down)                                           \
    run_group(#tests, tests, sizeof(tests) / sizeof *(tests), set_up, tear_down)
int run_group(const char *name, const struct CMUnitTest *tests, size_t count,
              CMFixtureFunction set_up, CMFixtureFunction tear_down);

/* For code in a child or in another thread, where cmocka's assertions cannot unwind. */
#define REQUIRE(condition) ((condition) ? (void)0 : require_failed(#condition, __FILE__, __LINE__))
_Noreturn void require_failed(const char *condition, const char *file, int line);

struct outcome {
    int signal;         /* the signal that ended the child, or 0 */
    int exit_status;    /* its exit status otherwise */
    char output[16384]; /* the start of what it wrote to standard output and standard error */
};

/* Runs `body` in a forked child, which is killed if it hangs. The result lasts until the next. */
const struct outcome *run_in_child(void (*body)(void));

/* The child returns from `body`. Use this to give a test a heap of its own. */
void assert_child_passes(void (*body)(void));
/* The child dies of SIGABRT after writing `words`. */
void assert_child_aborts(void (*body)(void), const char *words);

/* Defines a test whose body runs in a child and checks with REQUIRE. */
#define CHILD_TEST(name)                                                                           \
    static void name##_body(void);                                                                 \
    TEST(name)                                                                                     \
    {                                                                                              \
        assert_child_passes(name##_body);                                                          \
    }                                                                                              \
    static void name##_body(void)

/* A seeded generator. Any state will do, and the same state gives the same sequence. */
uint64_t random_next(uint64_t *state);
size_t random_below(uint64_t *state, size_t bound);

/* Whether every one of these bytes has that value. */
bool is_filled_with(const void *bytes, int value, size_t size);

/* Runs `body` in a thread of its own, and waits for its result. */
void *run_in_thread(void *(*body)(void *), void *argument);
