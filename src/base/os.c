#include "base/os.h"

#include "base/keep_errno.h"

#include <linux/futex.h>
#include <linux/rseq.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define LARGEST_PAGE_SIZE (64 * KIB)

size_t os_page_size(void)
{
    return (size_t)getpagesize();
}

void *os_map(size_t size)
{
    KEEP_ERRNO;
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

struct range os_map_aligned(size_t size, size_t alignment, size_t lead)
{
    size_t padded = 0;
    char *room = __builtin_add_overflow(size, alignment, &padded) ? NULL : os_map(padded);
    if (room == NULL) {
        return (struct range){0};
    }
    struct range held = range_at(room, padded);
    uintptr_t start = align_up(held.start + lead, alignment) - lead;
    if (os_unmap((void *)(start + size), held.end - start - size)) {
        held.end = start + size;
    }
    if (start != held.start && os_unmap(room, start - held.start)) {
        held.start = start;
    }
    return held;
}

bool os_unmap(void *start, size_t size)
{
    KEEP_ERRNO;
    return munmap(start, size) == 0;
}

void *os_remap(void *start, size_t old_size, size_t size)
{
    KEEP_ERRNO;
    void *moved = mremap(start, old_size, size, MREMAP_MAYMOVE);
    return moved == MAP_FAILED ? NULL : moved;
}

bool os_protect(struct range pages, int protection)
{
    KEEP_ERRNO;
    return syscall(SYS_mprotect, pages.start, range_size(pages), protection) == 0;
}

void *os_move_break(intptr_t change)
{
    KEEP_ERRNO;
    /* Through glibc, which keeps a copy of the break for the program's own sbrk calls. */
    void *old_break = sbrk(change);
    return (intptr_t)old_break == -1 ? NULL : old_break;
}

/* Some emulators report success for MADV_DONTNEED and do nothing, which would break calloc. */
static bool discarding_works(void)
{
    enum { UNKNOWN, WORKS, IS_IGNORED };
    static _Atomic unsigned verdict;
    static _Atomic char room[2 * LARGEST_PAGE_SIZE];
    static _Atomic size_t tries;
    if (LOAD(verdict) == UNKNOWN) {
        size_t size = os_page_size();
        _Atomic char *page = (_Atomic char *)align_up((uintptr_t)room, size);
        _Atomic char *own_byte = page + tries++ % size;
        STORE(*own_byte, 1);
        if (madvise(page, size, MADV_DONTNEED) == 0) {
            STORE(verdict, LOAD(*own_byte) == 0 ? WORKS : IS_IGNORED);
        }
    }
    return LOAD(verdict) != IS_IGNORED;
}

bool os_discard(struct range pages)
{
    KEEP_ERRNO;
    return discarding_works() &&
           madvise((void *)pages.start, range_size(pages), MADV_DONTNEED) == 0;
}

static bool advise(struct range pages, int advice)
{
    KEEP_ERRNO;
    return madvise((void *)pages.start, range_size(pages), advice) == 0;
}

void os_ask_for_huge_pages(struct range pages)
{
    advise(pages, MADV_HUGEPAGE);
}

void os_decline_huge_pages(struct range pages)
{
    advise(pages, MADV_NOHUGEPAGE);
}

bool os_reset(struct range pages)
{
    enum { GUARD_REMOVE = 103 }; /* Linux 6.13 */
    /* Only private, anonymous pages can be wiped on fork, and only unlocked ones be cold. */
    static const int needed[] = {MADV_WIPEONFORK, MADV_KEEPONFORK, MADV_DOFORK,
                                 MADV_DODUMP,     MADV_NORMAL,     MADV_COLD};
    bool is_reset = os_protect(pages, PROT_READ | PROT_WRITE);
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        is_reset &= advise(pages, needed[i]);
    }
    /* A kernel that refuses these cannot have the settings either. */
    advise(pages, MADV_UNMERGEABLE);
    advise(pages, GUARD_REMOVE);
    return is_reset;
}

void os_populate(struct range pages)
{
    enum { POPULATE_WRITE = 23 }; /* Linux 5.14; older headers lack it */
    advise(pages, POPULATE_WRITE);
}

void os_split_huge_page(uintptr_t page)
{
    /* This advice is meant for swapping, and has to split a huge page to apply to a part of it. */
    advise(range_at((void *)page, os_page_size()), MADV_COLD);
}

/* From glibc 2.35 on, the kernel keeps the processor's number in each thread's own memory. */
extern const ptrdiff_t __rseq_offset __attribute__((weak));

int os_processor(void)
{
    if (&__rseq_offset == NULL) {
        return -1;
    }
    const volatile struct rseq *area = (void *)((char *)__builtin_thread_pointer() + __rseq_offset);
    int processor = (int)area->cpu_id;
    return processor >= 0 ? processor : -1;
}

uint64_t os_milliseconds(void)
{
    KEEP_ERRNO;
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

uint64_t os_random(void)
{
    KEEP_ERRNO;
    uint64_t value = 0;
    if (syscall(SYS_getrandom, &value, sizeof value, GRND_NONBLOCK) == sizeof value) {
        return value;
    }
    /* Early boot or a sandbox. AT_RANDOM is left alone: it is also the stack canary. */
    struct timespec now = {0};
    /* From the kernel, since the vDSO reads the cycle counter, which a sandbox may forbid. */
    syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    value = ((uintptr_t)&now ^ (uint64_t)now.tv_nsec << 32) * 0x9E3779B97F4A7C15U;
    return value ^ value >> 32;
}

void os_sleep(uint64_t microseconds)
{
    KEEP_ERRNO;
    struct timespec time = os_duration(microseconds);
    syscall(SYS_nanosleep, &time, NULL);
}

int os_process_id(void)
{
    return (int)syscall(SYS_getpid);
}

int os_thread_id(void)
{
    return (int)syscall(SYS_gettid);
}

void os_wait(_Atomic uint32_t *word, uint32_t expected)
{
    KEEP_ERRNO;
    syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, NULL);
}

bool os_wait_at_most(_Atomic uint32_t *word, uint32_t expected, uint64_t microseconds)
{
    KEEP_ERRNO;
    struct timespec timeout = os_duration(microseconds);
    return syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, expected, &timeout) == 0 ||
           errno != ETIMEDOUT;
}

void os_wake_one(_Atomic uint32_t *word)
{
    KEEP_ERRNO;
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, 1);
}

void os_wake_all(_Atomic uint32_t *word)
{
    KEEP_ERRNO;
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT32_MAX);
}
