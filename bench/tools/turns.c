#include "tools/turns.h"

#include "support/program.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* Long beside the time that it takes to fill the processor's caches again. */
enum { TURN_MILLISECONDS = 20 };

#define HUGE_PAGE (2 * MIB)
/* About what a program can fault in and write to in one turn. */
#define WARM_BYTES (128 * MIB)

struct queue {
    _Atomic uint32_t next_ticket;
    _Atomic uint32_t serving;
};

struct queue *queue_open(const char *path)
{
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    void *queue = MAP_FAILED;
    if (file >= 0 && ftruncate(file, sizeof(struct queue)) == 0) {
        queue = mmap(NULL, sizeof(struct queue), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
    }
    if (queue == MAP_FAILED) {
        fail("cannot open the queue");
    }
    return queue;
}

static void await_turn(struct queue *queue)
{
    uint32_t ticket = queue->next_ticket++;
    for (uint32_t serving; (serving = queue->serving) != ticket;) {
        syscall(SYS_futex, &queue->serving, FUTEX_WAIT, serving, NULL);
    }
}

static void end_turn(struct queue *queue)
{
    queue->serving++;
    syscall(SYS_futex, &queue->serving, FUTEX_WAKE, INT_MAX);
}

/* The reason is in harness/warming.py. */
static void warm_free_memory(void)
{
    char *room = mmap(NULL, WARM_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room != MAP_FAILED) {
        madvise(room, WARM_BYTES, MADV_HUGEPAGE);
        for (size_t at = 0; at < WARM_BYTES; at += HUGE_PAGE) {
            room[at] = 1;
        }
        munmap(room, WARM_BYTES);
    }
}

/* False if the child has ended instead. */
static bool await_stop(pid_t child)
{
    siginfo_t event;
    return waitid(P_PID, (id_t)child, &event, WSTOPPED | WEXITED | WNOWAIT) == 0 &&
           event.si_code == CLD_STOPPED;
}

double take_turns_until_exit(struct queue *queue, pid_t child)
{
    struct pollfd ending = {.fd = (int)syscall(SYS_pidfd_open, child, 0), .events = POLLIN};
    if (ending.fd < 0) {
        fail("taking turns needs pidfd_open, which came with Linux 5.3");
    }
    double seconds = 0;
    for (bool is_alive = await_stop(child); is_alive;) {
        await_turn(queue);
        warm_free_memory();
        double start = seconds_now();
        kill(child, SIGCONT);
        poll(&ending, 1, TURN_MILLISECONDS);
        kill(child, SIGSTOP);
        is_alive = await_stop(child);
        seconds += seconds_now() - start;
        end_turn(queue);
    }
    close(ending.fd);
    return seconds;
}
