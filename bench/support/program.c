#include "support/program.h"

#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { MAX_THREADS = 512 };

struct worker {
    pthread_t thread;
    size_t index;
    thread_work *work;
    void *shared;
    uint64_t result;
};

void fail(const char *message)
{
    fprintf(stderr, "%s\n", message);
    _exit(EXIT_FAILURE);
}

void expect_arguments(int argc, int count, const char *usage)
{
    if (argc != count + 1) {
        fputs("usage: ", stderr);
        fail(usage);
    }
}

size_t parse_count(const char *text)
{
    char *end = NULL;
    long count = strtol(text, &end, 10);
    if (count <= 0 || *end != '\0') {
        fail("a count must be a positive whole number");
    }
    return (size_t)count;
}

void print_checksum(uint64_t checksum)
{
    printf("checksum %016" PRIx64 "\n", checksum);
}

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int open_process_file(pid_t process, const char *name)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", process, name);
    return open(path, O_RDONLY);
}

/* Avoids stdio, whose malloc could prompt the allocator to tidy up before it is measured. */
static size_t rollup_bytes(const char *label)
{
    char rollup[4 * KIB];
    int file = open("/proc/self/smaps_rollup", O_RDONLY);
    ssize_t length = read(file, rollup, sizeof rollup - 1);
    close(file);
    rollup[length > 0 ? length : 0] = '\0';

    const char *line = strstr(rollup, label);
    if (line == NULL) {
        fail("cannot read /proc/self/smaps_rollup");
    }
    return strtoul(line + strlen(label), NULL, 10) * KIB;
}

size_t resident_bytes(void)
{
    return rollup_bytes("\nAnonymous:");
}

size_t huge_page_bytes(void)
{
    return rollup_bytes("\nAnonHugePages:") + rollup_bytes("\nPrivate_Hugetlb:");
}

void **table_new(size_t length)
{
    void *table = mmap(NULL, length * sizeof(void *), PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (table == MAP_FAILED) {
        fail("cannot map a table");
    }
    return table;
}

void table_delete(void **table, size_t length)
{
    munmap(table, length * sizeof *table);
}

static void *run_worker(void *argument)
{
    struct worker *worker = argument;
    worker->result = worker->work(worker->index, worker->shared);
    return NULL;
}

uint64_t run_threads(size_t count, thread_work *work, void *shared)
{
    struct worker workers[MAX_THREADS];
    if (count > MAX_THREADS) {
        fail("too many threads");
    }
    for (size_t i = 0; i < count; i++) {
        workers[i] = (struct worker){.index = i, .work = work, .shared = shared};
        if (pthread_create(&workers[i].thread, NULL, run_worker, &workers[i]) != 0) {
            fail("cannot start a thread");
        }
    }
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        pthread_join(workers[i].thread, NULL);
        sum += workers[i].result;
    }
    return sum;
}
