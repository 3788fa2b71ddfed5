#include "api/dispatch.h"

#include "base/options.h"
#include "base/report.h"
#include "cache/block.h"
#include "cache/thread_cache.h"
#include "debug/modes.h"
#include "inspect/diagnose.h"

#include <errno.h>
#include <string.h>

/* Where the call stacks of the modes begin. */
#define CALLER __builtin_return_address(0)

_Atomic size_t fast_request_limit;
/* Takes that limit's place while a profile is all that is on. */
static _Atomic size_t unsampled_request_limit;

void dispatch_update_limits(void)
{
    block_init();
    size_t limit = min_size(LOAD(options.mapping_threshold), TABLE_REQUEST_LIMIT);
    atomic_store(&fast_request_limit, modes_watch == WATCH_NOTHING ? limit : 0);
    atomic_store(&unsampled_request_limit, modes_watch == WATCH_SAMPLES ? limit : 0);
}

void *fail_with(int error)
{
    errno = error;
    return NULL;
}

static NOINLINE void *allocate(size_t size, size_t alignment, bool zeroed, const char *function,
                               const void *caller)
{
    report_function = function;
    void *block = modes_skip_allocation(size) ? block_allocate(size, alignment, zeroed)
                                              : modes_allocate(size, alignment, zeroed, caller);
    return block != NULL ? block : fail_with(ENOMEM);
}

/* malloc's fast path with a countdown added, which is all that most calls pay for a profile. */
static ALWAYS_INLINE void *allocate_unsampled(size_t size)
{
    if (size >= LOAD(unsampled_request_limit) || UNLIKELY(size >= profile_countdown)) {
        return NULL;
    }
    void *block = cache_pop(this_cache, class_from_table(size), size);
    if (block != NULL) {
        profile_countdown -= size;
    }
    return block;
}

void *dispatch_allocate(size_t size, size_t alignment, bool zeroed, const char *function)
{
    void *block = alignment == ALIGNMENT ? allocate_unsampled(size) : NULL;
    if (block == NULL) {
        return allocate(size, alignment, zeroed, function, CALLER);
    }
    return zeroed ? memset(block, 0, class_usable_size(class_from_table(size))) : block;
}

static ALWAYS_INLINE void release(void *pointer, const struct claim *claim, const char *function,
                                  const void *caller)
{
    report_function = function;
    if (pointer == NULL) {
        return;
    }
    if (!modes_skip_release(pointer)) {
        modes_release(pointer, claim, caller);
    } else if (UNLIKELY(!block_release(pointer))) {
        report_misuse(diagnose_pointer(pointer), pointer);
    }
}

void dispatch_release(void *pointer, const char *function)
{
    release(pointer, NULL, function, CALLER);
}

void dispatch_release_sized(void *pointer, size_t size, size_t alignment, const char *function)
{
    release(pointer, &(struct claim){size, alignment}, function, CALLER);
}

static ALWAYS_INLINE void *resize(void *pointer, size_t size, const void *caller)
{
    if (!modes_skip_release(pointer) || !modes_skip_allocation(size)) {
        return modes_resize(pointer, size, caller);
    }
    struct block block;
    if (UNLIKELY(!block_find(pointer, &block))) {
        report_misuse(diagnose_pointer(pointer), pointer);
    }
    return block_resize(&block, size);
}

void *dispatch_resize(void *pointer, size_t size, const char *function)
{
    if (pointer == NULL) {
        void *block = allocate_unsampled(size);
        return block != NULL ? block : allocate(size, ALIGNMENT, false, function, CALLER);
    }
    if (size == 0) {
        release(pointer, NULL, function, CALLER);
        return NULL;
    }
    report_function = function;
    void *resized = resize(pointer, size, CALLER);
    return resized != NULL ? resized : fail_with(ENOMEM);
}

size_t dispatch_usable_size(void *pointer)
{
    report_function = "malloc_usable_size";
    if (UNLIKELY(modes_watch == WATCH_ALL) && pointer != NULL && tracks_every_block()) {
        return modes_usable_size(pointer, CALLER);
    }
    struct block block = {0};
    if (pointer != NULL && UNLIKELY(!block_find(pointer, &block))) {
        report_misuse(diagnose_as_use(diagnose_pointer(pointer)), pointer);
    }
    return block.usable;
}
