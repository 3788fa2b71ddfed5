/* The linker sends the allocator's memory calls here (--wrap), to be counted or refused. */
#include "harness/harness.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

static _Atomic size_t counts[CALL_MADVISE + 1];
static _Atomic bool always_fails[CALL_MADVISE + 1];
static _Atomic size_t total;
static _Atomic size_t failures_start;
static _Atomic size_t failures_count;
static _Atomic size_t taken;
static void (*_Atomic madvise_watcher)(struct range pages, int advice);

void watch_madvise(void (*watcher)(struct range pages, int advice))
{
    STORE(madvise_watcher, watcher);
}

size_t address_space_taken(void)
{
    return LOAD(taken);
}

/* Counts the change if the call has worked, and passes its result on. */
static void *counted(void *result, size_t change)
{
    if (result != MAP_FAILED) {
        atomic_fetch_add_explicit(&taken, change, memory_order_relaxed);
    }
    return result;
}

size_t calls_of(enum system_call call)
{
    return LOAD(counts[call]);
}

size_t calls_made(void)
{
    return LOAD(total);
}

void fail_calls_of(enum system_call call, bool failing)
{
    STORE(always_fails[call], failing);
}

void fail_calls_after(size_t skipped, size_t count)
{
    STORE(failures_start, LOAD(total) + skipped);
    STORE(failures_count, count);
}

/* Relaxed, so that counting adds no ordering that would hide a race from ThreadSanitizer. */
static bool fails(enum system_call call)
{
    atomic_fetch_add_explicit(&counts[call], 1, memory_order_relaxed);
    size_t number = atomic_fetch_add_explicit(&total, 1, memory_order_relaxed);
    size_t start = LOAD(failures_start);
    if (LOAD(always_fails[call]) || (number >= start && number - start < LOAD(failures_count))) {
        errno = ENOMEM;
        return true;
    }
    return false;
}

void *__real_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset);
int __real_munmap(void *start, size_t size);
void *__real_mremap(void *start, size_t size, size_t new_size, int flags, ...);
void *__real_sbrk(intptr_t change);
int __real_madvise(void *start, size_t size, int advice);

void *__wrap_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    return fails(CALL_MMAP)
               ? MAP_FAILED
               : counted(__real_mmap(start, size, protection, flags, file, offset), size);
}

int __wrap_munmap(void *start, size_t size)
{
    if (fails(CALL_MUNMAP) || __real_munmap(start, size) != 0) {
        return -1;
    }
    counted(start, -size);
    return 0;
}

#ifdef HIDES_MREMAP
/* ThreadSanitizer does not see mremap, and would tie pages to their address's previous user. */
static void *remap(void *start, size_t size, size_t new_size, int flags)
{
    if (new_size <= size) {
        return new_size == size || __real_munmap((char *)start + new_size, size - new_size) == 0
                   ? start
                   : MAP_FAILED;
    }
    if ((flags & MREMAP_MAYMOVE) == 0) {
        errno = ENOMEM;
        return MAP_FAILED;
    }
    void *target =
        __real_mmap(NULL, new_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (target != MAP_FAILED) {
        memcpy(target, start, min_size(size, new_size));
        __real_munmap(start, size);
    }
    return target;
}
#else
#define remap __real_mremap
#endif

void *__wrap_mremap(void *start, size_t size, size_t new_size, int flags, ...)
{
    return fails(CALL_MREMAP) ? MAP_FAILED
                              : counted(remap(start, size, new_size, flags), new_size - size);
}

void *__wrap_sbrk(intptr_t change)
{
    /* Asking where the break is makes no system call. */
    return change != 0 && fails(CALL_SBRK) ? (void *)-1
                                           : counted(__real_sbrk(change), (size_t)change);
}

int __wrap_madvise(void *start, size_t size, int advice)
{
    void (*watcher)(struct range, int) = LOAD(madvise_watcher);
    if (watcher != NULL) {
        watcher(range_at(start, size), advice);
    }
    return fails(CALL_MADVISE) ? -1 : __real_madvise(start, size, advice);
}
