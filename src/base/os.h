/*
 * The system calls. None allocates, changes errno or is a cancellation point, so all may be made
 * under a lock. Sandboxes kill for a call that they do not expect, so docs/guarantees.md lists
 * ours.
 */
#pragma once

#include "base/common.h"

#include <time.h>

size_t os_page_size(void);

/* Fresh zeroed pages, or NULL. */
void *os_map(size_t size);
/*
 * The same, at an address that is `lead` bytes short of a multiple of `alignment`. Returns all that
 * is mapped, which includes any padding that could not be unmapped; or an empty range.
 */
struct range os_map_aligned(size_t size, size_t alignment, size_t lead);
/* Fails when it would split an area while the process is at vm.max_map_count. */
bool os_unmap(void *start, size_t size);
/* Resizes pages, and returns where they are now. After NULL they are as they were. */
void *os_remap(void *start, size_t old_size, size_t size);
bool os_protect(struct range pages, int protection);

/* sbrk: moves the program break and returns the old one, or NULL. */
void *os_move_break(intptr_t change);

/* Gives pages back, so that they read as zero. Fails on locked pages, and in old emulators. */
bool os_discard(struct range pages);
void os_ask_for_huge_pages(struct range pages);
void os_decline_huge_pages(struct range pages);
/*
 * Undoes what mprotect and madvise may have done to pages, apart from their size. False if they are
 * locked, or no longer private and anonymous, or if the system will not say.
 */
bool os_reset(struct range pages);
/* Makes pages resident without writing to them. It is a hint, which older kernels ignore. */
void os_populate(struct range pages);
/*
 * Splits the huge page, if any, that this page is a part of. Without that, the kernel keeps all of
 * it, and charges for it, for as long as any part is mapped. The contents stay.
 */
void os_split_huge_page(uintptr_t page);

/* The processor that this thread runs on, or -1 if that would take a system call. */
int os_processor(void);

/* A monotonic clock, true to a few milliseconds. An exact one would read the cycle counter. */
uint64_t os_milliseconds(void);
uint64_t os_random(void);

static inline struct timespec os_duration(uint64_t microseconds)
{
    return (struct timespec){(time_t)(microseconds / 1000000),
                             (long)(microseconds % 1000000 * 1000)};
}

/* May return early. */
void os_sleep(uint64_t microseconds);

int os_process_id(void);
int os_thread_id(void);

/* Sleeps while the word holds `expected`. May return early. */
void os_wait(_Atomic uint32_t *word, uint32_t expected);
/* The same with a time limit. False if the time ran out. */
bool os_wait_at_most(_Atomic uint32_t *word, uint32_t expected, uint64_t microseconds);
void os_wake_one(_Atomic uint32_t *word);
void os_wake_all(_Atomic uint32_t *word);
