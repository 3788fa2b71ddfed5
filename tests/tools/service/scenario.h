/* Plays a function of the test in a new process, since the library reads its options at the start.
 */
#pragma once

#include "support/test.h"

/*
 * Defines a test that starts with these variables, in an empty folder. Its body checks with
 * REQUIRE, and the process must then exit with 0.
 */
#define SCENARIO_TEST(name, ...)                                                                   \
    static void name##_body(void);                                                                 \
    TEST(name)                                                                                     \
    {                                                                                              \
        PLAY(name##_body, __VA_ARGS__);                                                            \
    }                                                                                              \
    static void name##_body(void)

/* The same for a function. Gives what the process printed. */
#define PLAY(body, ...) play(NULL, body, (const char *const[]){__VA_ARGS__, NULL})
/* `prepare` may be NULL, and runs just before the exec. */
const char *play(void (*prepare)(void), void (*body)(void), const char *const *variables);

/* For the start of main: does not return in such a process. */
void play_if_asked(int argc, char **argv);

/* Polls. The process is killed if this takes minutes. */
#define AWAIT(condition)                                                                           \
    while (!(condition)) {                                                                         \
        nap();                                                                                     \
    }
void nap(void);

/* Forks a child that runs `body` and exits; and requires that one ends well. */
int start_child(void (*body)(void));
void await_child(int child);

/* The id of the library's thread, or 0 if there is none, or it has not named itself yet. */
int helper_id(void);

/* The text of a file, or "". It lasts until the next call. Nothing is allocated. */
__attribute__((format(printf, 1, 2))) const char *text_of_file(const char *format, ...);
size_t count_in(const char *text, const char *words);

/* Leaves some 48 MiB free that the default policy keeps for as long as no call follows. */
void work_in_rounds(void);
