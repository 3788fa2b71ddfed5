/* Looks inside the heap, and stands between the allocator and the system. */
#pragma once

#include "api/family.h"
#include "base/common.h"
#include "support/test.h"

/* Ends the process unless every invariant holds, and every page that counts as clean is zero. */
void require_sound_heap(void);

enum system_call { CALL_MMAP, CALL_MUNMAP, CALL_MREMAP, CALL_SBRK, CALL_MADVISE };

/* How many calls of one kind the allocator has made, and how many of all kinds. */
size_t calls_of(enum system_call call);
size_t calls_made(void);

/* How much address space those calls have taken and not given back. */
size_t address_space_taken(void);

/* Makes every call of one kind fail, or work again. */
void fail_calls_of(enum system_call call, bool failing);
/* Makes `count` calls fail, after `skipped` more have worked. */
void fail_calls_after(size_t skipped, size_t count);

/* Calls `watcher` before each madvise from now on, in the thread that makes it. */
void watch_madvise(void (*watcher)(struct range pages, int advice));

/* Allocates and frees this size until the thread caches it, and then empties the caches. */
void warm_cache_for(size_t size);
/* Makes the next large blocks of about this size come from a pool. */
void warm_pool_for(size_t size);
/* Allocates and frees a large block until the thread has it in its cache. */
void warm_large_cache_for(size_t size);
