/* Turns modes on from inside a test's child, as the environment would have at the start. */
#pragma once

#include "harness/harness.h"
#include "mymalloc.h"

/* Takes one setting, such as "MYMALLOC_DEBUG=1". */
void set_option(const char *entry);
/* Takes one more, and starts the modes. */
void start_with(const char *entry);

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
