/* A custom_sbrk, valid as C99 and as C++, that prints and knows nothing of heap.h. */
#include <stdint.h>
#include <stdio.h>

extern char sbrk_memory[1 << 16];

void *custom_sbrk(intptr_t increment)
{
    static intptr_t used;
    printf("custom_sbrk(%ld)\n", increment);
    if (used + increment > (intptr_t)sizeof sbrk_memory) {
        return (void *)-1;
    }
    used += increment;
    return sbrk_memory + used - increment;
}
