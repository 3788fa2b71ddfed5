/* malloc, free and their close kin: the fast paths, which fall back on dispatch.h. */
#include "api/dispatch.h"
#include "api/family.h"
#include "api/fast.h"

#include <errno.h>
#include <string.h>

NOINLINE void release_elsewhere(void *block, const char *function)
{
    if (!release_fast_elsewhere(block)) {
        dispatch_release(block, function);
    }
}

EXPORT void *malloc(size_t size)
{
    void *block = allocate_fast(size, &fast_request_limit);
    return LIKELY(block != NULL) ? block : dispatch_malloc(size);
}

EXPORT void free(void *block)
{
    release_or_dispatch(block, "free");
}

EXPORT void *calloc(size_t count, size_t size)
{
    if (UNLIKELY(__builtin_mul_overflow(count, size, &size))) {
        return fail_with(ENOMEM);
    }
    void *block = allocate_fast(size, &fast_request_limit);
    if (UNLIKELY(block == NULL)) {
        return dispatch_allocate(size, ALIGNMENT, ZEROED, "calloc");
    }
    return memset(block, 0, class_usable_size(class_from_table(size)));
}

static NOINLINE void *resize(void *block, size_t size)
{
    void *resized = resize_fast(block, size, &fast_request_limit);
    return resized != NULL ? resized : dispatch_resize(block, size, "realloc");
}

EXPORT void *realloc(void *block, size_t size)
{
    /* Some programs, Lua among them, allocate everything this way. */
    void *fresh = block == NULL ? allocate_fast(size, &fast_request_limit) : NULL;
    return fresh != NULL ? fresh : resize(block, size);
}

EXPORT void *reallocarray(void *block, size_t count, size_t size)
{
    if (__builtin_mul_overflow(count, size, &size)) {
        return fail_with(ENOMEM);
    }
    return dispatch_resize(block, size, "reallocarray");
}

EXPORT void free_sized(void *block, size_t size)
{
    if (!release_fast(block)) {
        dispatch_release_sized(block, size, 1, "free_sized");
    }
}

EXPORT void free_aligned_sized(void *block, size_t alignment, size_t size)
{
    if (!release_fast(block)) {
        dispatch_release_sized(block, size, alignment, "free_aligned_sized");
    }
}

EXPORT size_t malloc_usable_size(void *block)
{
    size_t size_class = live_class(block);
    return size_class != CLASS_WIDE ? class_usable_size(size_class) : dispatch_usable_size(block);
}

EXPORT_ALIAS(cfree, free);
EXPORT_ALIAS(__libc_malloc, malloc);
EXPORT_ALIAS(__libc_free, free);
EXPORT_ALIAS(__libc_calloc, calloc);
EXPORT_ALIAS(__libc_realloc, realloc);
EXPORT_ALIAS(__libc_reallocarray, reallocarray);
