#include "core/heap/size_class.h"

#include <string.h>

uint8_t size_class_table[TABLE_REQUEST_LIMIT / ALIGNMENT + 2];
uint32_t size_class_sizes[CLASS_COUNT];

/* The size that lies this many steps above a power of two. */
static size_t step_up(size_t log2, size_t steps)
{
    size_t power = (size_t)1 << (log2 + (steps >> STEPS_LOG2));
    return power + (power >> STEPS_LOG2) * (steps % (1U << STEPS_LOG2));
}

static size_t compute_size(size_t size_class)
{
    if (size_class < CLASS_FIRST_LARGE) {
        return size_class * ALIGNMENT;
    }
    if (size_class < CLASS_FIRST_ALIGNED) {
        return step_up(SMALL_LIMIT_LOG2, size_class - CLASS_FIRST_LARGE) + ALIGNMENT;
    }
    size_t steps = size_class - CLASS_FIRST_ALIGNED + 1;
    size_t linear_steps = 1U << STEPS_LOG2;
    return steps < linear_steps ? steps * 2 * ALIGNMENT
                                : step_up(ALIGNED_LINEAR_LOG2, steps - linear_steps);
}

void size_class_init(void)
{
    /* Entry n of the table serves the requests that need a chunk of n + 1 times 16 bytes. */
    size_t filled = 0;
    for (size_t size_class = 1; size_class < CLASS_COUNT; size_class++) {
        size_class_sizes[size_class] = (uint32_t)compute_size(size_class);
        if (size_class >= CLASS_FIRST && size_class < CLASS_FIRST_ALIGNED) {
            size_t served = min_size(class_size(size_class) / ALIGNMENT, sizeof size_class_table);
            memset(size_class_table + filled, (int)size_class, served - filled);
            filled = served;
        }
    }
}
