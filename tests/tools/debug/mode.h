/* Turns modes on from inside a test's child, as the environment would have at the start. */
#pragma once

#include "core/pages/frame.h"
#include "harness/harness.h"
#include "mymalloc.h"

/* Takes one setting, such as "MYMALLOC_DEBUG=1". */
void set_option(const char *entry);
/* Takes one more, and starts the modes. */
void start_with(const char *entry);

/* Settings for the two below, which end with NULL. */
#define DEBUG_MODE ((const char *[]){"MYMALLOC_DEBUG=1", NULL})
#define GUARD_EVERY_BLOCK ((const char *[]){"MYMALLOC_GUARD=all", NULL})

/* Runs `body` in a child with these settings. It returns, and this gives what it wrote. */
const char *assert_passes_with(const char *const *settings, void (*body)(void));

/* The same for one that dies of the signal, after writing these parts in this order. */
const char *assert_dies(int signal, const char *const *settings, void (*body)(void),
                        const char *const *parts);
#define ASSERT_DIES(signal, settings, body, ...)                                                   \
    assert_dies(signal, settings, body, (const char *const[]){__VA_ARGS__, NULL})

/* A pointer whose history the compiler does not know, so that a test can misuse it. */
char *opaque(void *pointer);

/* Defines a test that runs in a child with the debug mode on, and checks with REQUIRE. */
#define DEBUG_TEST(name)                                                                           \
    static void name##_in_debug_mode(void);                                                        \
    CHILD_TEST(name)                                                                               \
    {                                                                                              \
        start_with("MYMALLOC_DEBUG=1");                                                            \
        name##_in_debug_mode();                                                                    \
    }                                                                                              \
    static void name##_in_debug_mode(void)
