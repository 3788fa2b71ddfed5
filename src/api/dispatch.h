/*
 * The slow paths of the exported functions: they set errno, and report bad pointers in the name of
 * `function`. Owns the limits that the fast paths of malloc and new read.
 */
#pragma once

#include "core/large/request.h"
#include "tools/symbols/forms.h"

/*
 * Requests under this size may take the fast path. It is 0 until the allocator is set up, and while
 * a mode must see every allocation.
 */
extern HIDDEN _Atomic size_t fast_request_limit;
/* The same for operator new. It is also 0 until dispatch_open_new, which may never be called. */
extern HIDDEN _Atomic size_t fast_new_limit;

/* Opens or closes the fast paths as the options and the modes require, after they have changed. */
void dispatch_update_limits(void);
void dispatch_open_new(void);

void *dispatch_allocate(size_t size, size_t alignment, enum contents contents,
                        const char *function);
/* The same for malloc, whose every call comes here while a mode takes samples. */
void *dispatch_malloc(size_t size);
void dispatch_release(void *pointer, const char *function);
/* Only the debug mode looks at the size and alignment that the caller claims. */
void dispatch_release_sized(void *pointer, size_t size, size_t alignment, const char *function);
/* The same for the operators. A failed new returns NULL. */
void *dispatch_new(size_t size, size_t alignment, enum form form);
void dispatch_delete(void *pointer, size_t size, size_t alignment, enum form form);
void *dispatch_resize(void *pointer, size_t size, const char *function);
size_t dispatch_usable_size(void *pointer);

/* Sets errno, and returns NULL. */
void *fail_with(int error);
