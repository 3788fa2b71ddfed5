#include "base/probe.h"

#include "base/keep_errno.h"
#include "base/os.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Past the header that a program may write into an otherwise unused buffer. */
#define FIRST_SPOT (32 * KIB)

enum {
    /* Spots beyond the first. They end at the middle: a part that is never touched costs nothing.
     */
    FURTHER_SPOTS = 3,
    /* Filled memory has its zeros too. The odd stride meets both halves of 64-bit values. */
    WORDS_PER_SPOT = 14,
    WORD_STRIDE = 580,
};

/*
 * rt_sigprocmask reads the new mask before it looks at what to do with it. Given a senseless
 * command it changes nothing, and its error tells whether the read worked. Sandboxes allow it.
 */
static bool page_is_readable(uintptr_t page)
{
    KEEP_ERRNO;
    return page != 0 && syscall(SYS_rt_sigprocmask, -1L, page, NULL, sizeof(uint64_t)) != 0 &&
           errno == EINVAL;
}

bool probe_readable(struct range range)
{
    size_t page = os_page_size();
    for (uintptr_t at = align_down(range.start, page); at < range.end; at += page) {
        if (!page_is_readable(at)) {
            return false;
        }
    }
    return range.start <= range.end;
}

/* This futex call compares a word with 0, and then moves no waiters. It never sleeps. */
static bool word_is_set(uintptr_t word)
{
    KEEP_ERRNO;
    return syscall(SYS_futex, word, FUTEX_CMP_REQUEUE_PRIVATE, 0, NULL, word, 0) != 0 &&
           errno == EAGAIN;
}

/* Starts whole pages into the range, where a program writes if it only touches each page. */
static bool spot_is_written(struct range range, size_t offset)
{
    uintptr_t at = range.start + align_down(offset, os_page_size());
    for (unsigned i = 0; i < WORDS_PER_SPOT && at < range.end; i++, at += WORD_STRIDE) {
        if (word_is_set(at)) {
            return true;
        }
    }
    return false;
}

/* Stops at the first blank spot, since on some kernels even a read makes a page resident. */
bool probe_looks_filled(struct range range)
{
    size_t step = range_size(range) / 2 / FURTHER_SPOTS;
    bool written = spot_is_written(range, min_size(FIRST_SPOT, step / 2));
    for (size_t spot = 1; written && spot <= FURTHER_SPOTS; spot++) {
        written = spot_is_written(range, spot * step);
    }
    return written;
}
