/* A malloc of the program's own, which never reuses memory. It ends the program on a foreign block.
 */
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

static char heap[64 << 20];
static size_t used;

static void *take(size_t alignment, size_t size)
{
    size_t start = used + (-(uintptr_t)(heap + used) & (alignment - 1));
    if (size == 0 || size > sizeof heap - start) {
        return NULL;
    }
    used = start + size;
    return heap + start;
}

#ifndef ONLY_POSIX_MEMALIGN
void *aligned_alloc(size_t alignment, size_t size)
{
    return take(alignment, size);
}
#endif

void *malloc(size_t size)
{
    return take(16, size);
}

void *calloc(size_t count, size_t size)
{
    return malloc(count * size);
}

int posix_memalign(void **result, size_t alignment, size_t size)
{
    *result = take(alignment, size);
    return *result != NULL ? 0 : ENOMEM;
}

void free(void *block)
{
    if (block != NULL && (uintptr_t)block - (uintptr_t)heap >= used) {
        abort();
    }
}

#ifndef MAY_BE_IDLE
/* Only the calls of operator new come to this much. */
__attribute__((destructor)) static void demand_use(void)
{
    if (used < 1 << 20) {
        abort();
    }
}
#endif
