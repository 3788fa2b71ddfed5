#include "heap/size_class.h"

#include <string.h>

uint8_t size_class_table[TABLE_REQUEST_LIMIT / ALIGNMENT + 2];
uint32_t size_class_sizes[CLASS_COUNT];

static size_t compute_size(size_t size_class)
{
    if (size_class < CLASS_FIRST_LARGE) {
        return size_class * ALIGNMENT;
    }
    size_t steps = size_class - CLASS_FIRST_LARGE;
    size_t power = (size_t)SMALL_LIMIT << (steps >> STEPS_LOG2);
    return power + (power >> STEPS_LOG2) * (steps % (1U << STEPS_LOG2)) + ALIGNMENT;
}

void size_class_init(void)
{
    /* Entry n of the table serves the requests that need a chunk of n + 1 times 16 bytes. */
    size_t filled = 0;
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++) {
        size_class_sizes[size_class] = (uint32_t)compute_size(size_class);
        if (size_class >= CLASS_FIRST) {
            size_t served = min_size(class_size(size_class) / ALIGNMENT, sizeof size_class_table);
            memset(size_class_table + filled, (int)size_class, served - filled);
            filled = served;
        }
    }
}
