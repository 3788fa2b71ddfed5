#include "api/dispatch.h"

#include "base/options.h"
#include "base/report.h"
#include "cache/block.h"
#include "inspect/diagnose.h"

#include <errno.h>
#include <string.h>

_Atomic size_t fast_request_limit;

void dispatch_update_limits(void)
{
    block_init();
    size_t limit = min_size(LOAD(options.mapping_threshold), TABLE_REQUEST_LIMIT);
    atomic_store(&fast_request_limit, limit);
}

void *fail_with(int error)
{
    errno = error;
    return NULL;
}

void *dispatch_allocate(size_t size, size_t alignment, bool zeroed, const char *function)
{
    report_function = function;
    void *block = block_allocate(size, alignment, zeroed);
    return block != NULL ? block : fail_with(ENOMEM);
}

void dispatch_release(void *pointer, const char *function)
{
    report_function = function;
    if (pointer != NULL && UNLIKELY(!block_release(pointer))) {
        report_misuse(diagnose_pointer(pointer), pointer);
    }
}

void dispatch_release_sized(void *pointer, size_t size, size_t alignment, const char *function)
{
    (void)size;
    (void)alignment;
    dispatch_release(pointer, function);
}

void *dispatch_resize(void *pointer, size_t size, const char *function)
{
    if (pointer == NULL) {
        return dispatch_allocate(size, ALIGNMENT, false, function);
    }
    if (size == 0) {
        dispatch_release(pointer, function);
        return NULL;
    }
    report_function = function;
    struct block block;
    if (UNLIKELY(!block_find(pointer, &block))) {
        report_misuse(diagnose_pointer(pointer), pointer);
    }
    void *resized = block_resize(&block, size);
    return resized != NULL ? resized : fail_with(ENOMEM);
}

size_t dispatch_usable_size(void *pointer)
{
    report_function = "malloc_usable_size";
    struct block block = {0};
    if (pointer != NULL && UNLIKELY(!block_find(pointer, &block))) {
        const char *fault = diagnose_pointer(pointer);
        bool freed = strcmp(fault, FAULT_DOUBLE_FREE) == 0;
        report_misuse(freed ? FAULT_INVALID_POINTER " to a freed block" : fault, pointer);
    }
    return block.usable;
}
