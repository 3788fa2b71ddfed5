#include "tools/leaks/reserve.h"

#include "base/options/options.h"
#include "base/os.h"
#include "base/output/file.h"
#include "base/output/output.h"
#include "tools/debug/lane.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    /* The page table, the list of threads, both of the tracer's sockets, and a file of /proc. */
    DESCRIPTORS = 5,
    /* Only a number below the limit is of use, and a program may lower that, seldom below 256. */
    FIRST_DESCRIPTOR = 240,
    /* The scan takes 8 bytes for each block, so this is enough for blocks of 128 bytes and up. */
    SHARE_OF_LIMIT = 16,
};

/* For a limit that the program sets itself: enough for two million blocks. It is never touched. */
#define SIZE_WITHOUT_LIMIT (16 * MIB)
/* A limit may be far more than the machine would commit. */
#define MAX_SIZE (256 * MIB)

static struct held_file descriptors[DESCRIPTORS];
static struct range space;

/* They lead to a pipe of our own, so that none of the program's can be mistaken for one. */
static void fill_descriptors(void)
{
    int ends[2];
    if (syscall(SYS_pipe2, ends, O_CLOEXEC) != 0) {
        return;
    }
    file_close(ends[1]);
    for (struct held_file *held = descriptors; held < descriptors + DESCRIPTORS; held++) {
        if (held_file_descriptor(held) < 0) {
            held_file_take_from(held, ends[0], FIRST_DESCRIPTOR);
        }
    }
    file_close(ends[0]);
}

static size_t limit_on(unsigned resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

static void fill_space(void)
{
    size_t limit = min_size(limit_on(RLIMIT_AS), limit_on(RLIMIT_DATA));
    size_t size =
        limit == RLIM_INFINITY ? SIZE_WITHOUT_LIMIT : min_size(limit / SHARE_OF_LIMIT, MAX_SIZE);
    void *start = range_size(space) == 0 ? os_map(size) : NULL;
    if (start != NULL) {
        space = range_at(start, size);
    }
}

void reserve_fill(void)
{
    if (options.leaks != LEAKS_OFF) {
        lanes_lock_all();
        fill_descriptors();
        fill_space();
        lanes_unlock_all();
    }
}

void reserve_release(void)
{
    lanes_lock_all();
    for (size_t i = 0; i < DESCRIPTORS; i++) {
        held_file_drop(&descriptors[i]);
    }
    if (range_size(space) != 0 && os_unmap((void *)space.start, range_size(space))) {
        space = (struct range){0};
    }
    lanes_unlock_all();
}
