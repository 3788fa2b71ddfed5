/* The functions that take an alignment, each with its own rule for a bad one. */
#include "api/dispatch.h"
#include "api/family.h"
#include "api/fast.h"
#include "base/keep_errno.h"
#include "base/os.h"

static void *allocate_aligned(size_t alignment, size_t size, const char *function)
{
    void *block = allocate_aligned_fast(size, alignment, &fast_request_limit);
    return block != NULL
               ? block
               : dispatch_allocate(size, max_size(alignment, ALIGNMENT), ANY_CONTENTS, function);
}

EXPORT int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) {
        return EINVAL;
    }
    KEEP_ERRNO;
    void *block = allocate_aligned(alignment, size, "posix_memalign");
    if (block == NULL) {
        return ENOMEM;
    }
    *result = block;
    return 0;
}

EXPORT void *aligned_alloc(size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment)) {
        return fail_with(EINVAL);
    }
    return allocate_aligned(alignment, size, "aligned_alloc");
}

/* Like glibc's, this one rounds an alignment up to a power of two. */
EXPORT void *memalign(size_t alignment, size_t size)
{
    if (alignment > SIZE_MAX / 2 + 1) {
        return fail_with(EINVAL);
    }
    size_t rounded = alignment <= ALIGNMENT ? ALIGNMENT : (size_t)2 << floor_log2(alignment - 1);
    return allocate_aligned(rounded, size, "memalign");
}

EXPORT void *valloc(size_t size)
{
    return allocate_aligned(os_page_size(), size, "valloc");
}

EXPORT void *pvalloc(size_t size)
{
    size_t page = os_page_size();
    if (size > SIZE_MAX - page) {
        return fail_with(ENOMEM);
    }
    return allocate_aligned(page, align_up(size, page), "pvalloc");
}

EXPORT_ALIAS(__libc_memalign, memalign);
EXPORT_ALIAS(__libc_valloc, valloc);
EXPORT_ALIAS(__libc_pvalloc, pvalloc);

static __typeof__(pvalloc) own_pvalloc ALIAS_OF(pvalloc);

bool is_the_process_allocator(void)
{
    /* The dynamic linker resolves this name. No program takes its address, so it is no stub. */
    __typeof__(pvalloc) *volatile resolved = __libc_pvalloc;
    return resolved == own_pvalloc;
}
