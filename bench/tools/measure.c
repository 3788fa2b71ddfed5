/*
 * Runs a command, and writes its wall time, peak resident memory and page faults to a file as JSON.
 *
 * A child's peak starts at what it held when it was forked, so a command forked by the Python
 * harness could never appear smaller than Python. This program is smaller than any command.
 *
 * The command is repeated until REPEAT_SECONDS have passed, and the figures are means; only the
 * first run's output is kept. A run is killed after TIMEOUT_SECONDS. The NAME=VALUE settings reach
 * the command alone, so an allocator in LD_PRELOAD does not serve this program.
 *
 * A watched run also reports the memory that its resident set leaves out, and its time is useless.
 * Runs that name the same QUEUE file take turns, and each is timed only during its own.
 */
#include "support/program.h"
#include "tools/turns.h"
#include "tools/watch.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const char usage[] =
    "usage: measure REPORT REPEAT_SECONDS TIMEOUT_SECONDS timed|watched|QUEUE"
    " [NAME=VALUE]... -- COMMAND...";

struct totals {
    double runs;
    double seconds;
    double peak_kib;
    double faults;
    bool is_watched;
    struct queue *queue; /* or NULL */
    struct unseen unseen;
};

/* Applies the settings, and returns the command that follows them. */
static char **apply_settings(char **arguments)
{
    for (; *arguments != NULL && strcmp(*arguments, "--") != 0; arguments++) {
        putenv(*arguments);
    }
    if (arguments[0] == NULL || arguments[1] == NULL) {
        fail(usage);
    }
    return arguments + 1;
}

static void run_once(char **command, unsigned timeout, struct totals *totals)
{
    double start = seconds_now();
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* A server would outlive a run that is given up. */
        alarm(timeout);
        if (totals->queue != NULL) {
            raise(SIGSTOP);
        }
        execv(command[0], command);
        perror(command[0]);
        _exit(EXIT_FAILURE);
    }
    if (child > 0 && totals->is_watched) {
        totals->unseen = watch_until_exit(child);
    }
    bool takes_turns = child > 0 && totals->queue != NULL;
    double in_turns = takes_turns ? take_turns_until_exit(totals->queue, child) : 0;
    int status = 0;
    struct rusage used;
    if (child < 0 || wait4(child, &status, 0, &used) != child) {
        fail("cannot run the command");
    }
    if (WIFSIGNALED(status)) {
        fail(WTERMSIG(status) == SIGALRM ? "Timed out" : strsignal(WTERMSIG(status)));
    }
    if (WEXITSTATUS(status) != 0) {
        exit(WEXITSTATUS(status));
    }
    totals->runs++;
    totals->seconds += takes_turns ? in_turns : seconds_now() - start;
    totals->peak_kib += (double)used.ru_maxrss;
    totals->faults += (double)(used.ru_minflt + used.ru_majflt);
}

static void write_report(const char *path, const struct totals *totals)
{
    FILE *report = fopen(path, "w");
    if (report == NULL) {
        fail("cannot write the report");
    }
    fprintf(report, "{\"seconds\": %.9f, \"peak_mib\": %.4f, \"faults\": %.0f",
            totals->seconds / totals->runs, totals->peak_kib / totals->runs / KIB,
            totals->faults / totals->runs);
    if (totals->is_watched) {
        fprintf(report, ", \"unseen_mib\": %.4f, \"counts_stranded\": %d",
                (double)totals->unseen.bytes / MIB, totals->unseen.counts_stranded);
    }
    fputs(totals->queue != NULL ? ", \"took_turns\": 1}\n" : "}\n", report);
    fclose(report);
}

int main(int argc, char **argv)
{
    if (argc < 5) {
        fail(usage);
    }
    double repeat_seconds = strtod(argv[2], NULL);
    unsigned timeout = (unsigned)parse_count(argv[3]);
    char **command = apply_settings(argv + 5);

    struct totals totals = {.is_watched = strcmp(argv[4], "watched") == 0};
    if (!totals.is_watched && strcmp(argv[4], "timed") != 0) {
        totals.queue = queue_open(argv[4]);
    }
    run_once(command, timeout, &totals);
    dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
    while (totals.seconds < repeat_seconds) {
        run_once(command, timeout, &totals);
    }
    write_report(argv[1], &totals);
    return 0;
}
