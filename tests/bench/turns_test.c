#include "support/test.h"
#include "tools/turns.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { RACERS = 2, TURNS = 3, STATUS = 7 };

struct track {
    _Atomic pid_t runners[RACERS];
    _Atomic int resumptions[RACERS];
    _Atomic int overlaps;
};

/* Whether /proc shows the process as running. */
static bool is_running(pid_t process)
{
    char text[64];
    snprintf(text, sizeof text, "/proc/%d/stat", process);
    FILE *file = fopen(text, "r");
    if (file == NULL) {
        return false;
    }
    char state = 0;
    bool is_read = fscanf(file, "%*s %*s %c", &state) == 1;
    fclose(file);
    return is_read && state == 'R';
}

/* Spins through some turns, and keeps an eye on the other. */
static int run(struct track *track, int own)
{
    sigset_t resumed;
    sigemptyset(&resumed);
    sigaddset(&resumed, SIGCONT);
    sigprocmask(SIG_BLOCK, &resumed, NULL);
    raise(SIGSTOP);
    track->runners[own] = getpid();
    while (track->resumptions[own] < TURNS) {
        track->resumptions[own] += sigtimedwait(&resumed, NULL, &(struct timespec){0}) == SIGCONT;
        track->overlaps += is_running(track->runners[RACERS - 1 - own]);
    }
    return STATUS;
}

static int race(const char *queue, struct track *track, int own)
{
    pid_t child = fork();
    if (child == 0) {
        _exit(run(track, own));
    }
    double seconds = take_turns_until_exit(queue_open(queue), child);
    int status = 0;
    return waitpid(child, &status, 0) == child && seconds > 0 ? WEXITSTATUS(status) : 1;
}

TEST(programs_of_one_queue_never_run_at_once_and_all_finish)
{
    /* An old kernel or an emulator may lack the call. */
    if (syscall(SYS_pidfd_open, getpid(), 0) < 0) {
        skip();
    }
    char queue[64];
    snprintf(queue, sizeof queue, "/proc/self/fd/%d", memfd_create("queue", 0));
    struct track *track =
        mmap(NULL, sizeof *track, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (int own = 0; own < RACERS; own++) {
        if (fork() == 0) {
            _exit(race(queue, track, own));
        }
    }
    for (int ended = 0; ended < RACERS; ended++) {
        int status = 0;
        assert_true(wait(&status) > 0);
        assert_int_equal(WEXITSTATUS(status), STATUS);
    }
    assert_int_equal(track->overlaps, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(programs_of_one_queue_never_run_at_once_and_all_finish),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
