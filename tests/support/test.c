#include "support/test.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* Only a hang takes this long, even under an emulator. */
enum { CHILD_SECONDS = 120 };

/* The process that is running a group of tests, or 0. */
static pid_t runner;
static bool has_skipped;

void skip_at(const char *file, int line)
{
    if (runner == getpid()) {
        has_skipped = true;
        _skip(file, line);
    }
    fprintf(stderr, "%s:%d: skipped\n", file, line);
    _exit(SKIPPED_STATUS);
}

int run_group(const char *name, const struct CMUnitTest *tests, size_t count,
              CMFixtureFunction set_up, CMFixtureFunction tear_down)
{
    static bool has_failed;
    runner = getpid();
    has_failed |= _cmocka_run_group_tests(name, tests, count, set_up, tear_down) != 0;
    runner = 0;
    if (has_failed) {
        return EXIT_FAILURE;
    }
    return has_skipped ? SKIPPED_STATUS : EXIT_SUCCESS;
}

void require_failed(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

static _Noreturn void be_child(void (*body)(void), int output)
{
    static const int caught_by_cmocka[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGSYS, SIGABRT};
    for (size_t i = 0; i < sizeof caught_by_cmocka / sizeof *caught_by_cmocka; i++) {
        signal(caught_by_cmocka[i], SIG_DFL);
    }
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    close(output);
    alarm(CHILD_SECONDS);
    body();
    fflush(NULL);
    _exit(0);
}

static void read_output(int file, char *text, size_t room)
{
    char surplus[4096];
    size_t used = 0;
    ssize_t got = 0;
    while (used < room - 1 && (got = read(file, text + used, room - 1 - used)) > 0) {
        used += (size_t)got;
    }
    text[used] = '\0';
    while (read(file, surplus, sizeof surplus) > 0) {
    }
}

const struct outcome *run_in_child(void (*body)(void))
{
    static struct outcome outcome;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    fflush(NULL);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        close(ends[0]);
        be_child(body, ends[1]);
    }
    close(ends[1]);
    read_output(ends[0], outcome.output, sizeof outcome.output);
    close(ends[0]);
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    outcome.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    outcome.exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
    return &outcome;
}

static const struct outcome *run_in_child_or_skip(void (*body)(void))
{
    const struct outcome *outcome = run_in_child(body);
    if (outcome->exit_status == SKIPPED_STATUS) {
        skip();
    }
    return outcome;
}

void assert_child_passes(void (*body)(void))
{
    const struct outcome *outcome = run_in_child_or_skip(body);
    if (outcome->signal != 0 || outcome->exit_status != 0) {
        fail_msg("signal %d, status %d:\n%s", outcome->signal, outcome->exit_status,
                 outcome->output);
    }
}

void assert_child_aborts(void (*body)(void), const char *words)
{
    const struct outcome *outcome = run_in_child_or_skip(body);
    if (outcome->signal != SIGABRT || strstr(outcome->output, words) == NULL) {
        fail_msg("wanted SIGABRT and \"%s\", got signal %d, status %d:\n%s", words, outcome->signal,
                 outcome->exit_status, outcome->output);
    }
}

uint64_t random_next(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    uint64_t mixed = (*state ^ *state >> 32) * 0xD6E8FEB86659FD93U;
    return mixed ^ mixed >> 32;
}

size_t random_below(uint64_t *state, size_t bound)
{
    return random_next(state) % bound;
}

bool is_filled_with(const void *bytes, int value, size_t size)
{
    const unsigned char *at = bytes;
    return size == 0 || (at[0] == (unsigned char)value && memcmp(at, at + 1, size - 1) == 0);
}

void *run_in_thread(void *(*body)(void *), void *argument)
{
    pthread_t thread;
    void *result = NULL;
    REQUIRE(pthread_create(&thread, NULL, body, argument) == 0);
    REQUIRE(pthread_join(thread, &result) == 0);
    return result;
}
