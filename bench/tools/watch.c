#include "tools/watch.h"

#include "memory/stranded.h"
#include "support/program.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

/* Long beside a sample, so that the stops do not much hasten an allocator's timed purging. */
enum { MICROSECONDS_BETWEEN_SAMPLES = 50000 };

/* False if the child has ended instead. */
static bool stop(pid_t child)
{
    siginfo_t event;
    kill(child, SIGSTOP);
    return waitid(P_PID, (id_t)child, &event, WSTOPPED | WEXITED | WNOWAIT) == 0 &&
           event.si_code == CLD_STOPPED;
}

static size_t status_bytes(pid_t child, const char *label)
{
    FILE *status = fdopen(open_process_file(child, "status"), "r");
    if (status == NULL) {
        fail("cannot read the status of the command");
    }
    char line[256];
    size_t bytes = 0;
    while (fgets(line, sizeof line, status) != NULL) {
        if (strncmp(line, label, strlen(label)) == 0) {
            bytes = strtoul(line + strlen(label), NULL, 10) * KIB;
        }
    }
    fclose(status);
    return bytes;
}

struct unseen watch_until_exit(pid_t child)
{
    size_t most_resident = 0;
    size_t most_held = 0;
    bool counts_stranded = false;
    while (usleep(MICROSECONDS_BETWEEN_SAMPLES) == 0 && stop(child)) {
        size_t stranded = 0;
        counts_stranded |= count_stranded_bytes(child, &stranded);
        size_t resident = status_bytes(child, "VmRSS:");
        size_t held = resident + stranded + status_bytes(child, "VmPTE:");
        most_resident = MAX(most_resident, resident);
        most_held = MAX(most_held, held);
        kill(child, SIGCONT);
    }
    return (struct unseen){most_held - most_resident, counts_stranded};
}
