/*
 * An existing program, valid as C99 and as C++, that repeats a prototype and takes an address. It
 * succeeds if its block comes from custom_sbrk exactly when WITH_SBRK says that one is linked.
 */
#include "heap.h"
#include "region.h"

void *heap_malloc(size_t size); /* NOLINT(readability-redundant-declaration) */

/* Defined here, so that nothing but custom_sbrk draws its file out of an archive. */
char sbrk_memory[1 << 16];

int main(void)
{
    void *(*allocate)(size_t) = &heap_malloc;
    if (heap_setup() != 0 || mymalloc_region_validate(NULL) != MYMALLOC_REGION_NOT_SET_UP) {
        return 1;
    }
    void *block = allocate(10000);
    enum pointer_type_t type = get_pointer_type(block);
    int from_sbrk = (uintptr_t)block - (uintptr_t)sbrk_memory < sizeof sbrk_memory ? 1 : 0;
    heap_clean();
    return type == pointer_valid && from_sbrk == WITH_SBRK ? 0 : 1;
}
