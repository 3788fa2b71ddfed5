/* Scenarios with buffers that are barely written, which huge pages would make resident in full. */
#include "memory/scenario.h"

static void hold_sparse_buffers(size_t count, size_t size, size_t written)
{
    for (size_t i = 0; i < count; i++) {
        hold_sparse(size, written);
    }
}

void sparse_mapped(void)
{
    hold_sparse_buffers(100, 6 * MIB, 20 * KIB);
    observe();
}

void sparse_64k(void)
{
    hold_sparse_buffers(6000, 64 * KIB, 512);
    observe();
}

/* An allocator that learns from the dense buffers has to notice that the habit has changed. */
void dense_then_sparse(void)
{
    enum { DENSE_ROUNDS = 6, DENSE_BUFFERS = 10 };
    struct random random = {6};
    for (size_t round = 0; round < DENSE_ROUNDS; round++) {
        release_many(hold_many(DENSE_BUFFERS, 3 * MIB, 12 * MIB, &random), DENSE_BUFFERS);
    }
    hold_sparse_buffers(120, 5 * MIB, 8 * KIB);
    observe();
}
