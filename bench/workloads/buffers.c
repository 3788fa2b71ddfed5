/* Each thread replaces its own large buffers at random, and writes them in one of three ways. */
#include "support/block.h"
#include "support/random.h"

static const char usage[] = "buffers THREADS LOW_KIB HIGH_KIB BUFFERS OPERATIONS full|zeros|sparse";

enum { SPARSE_STRIDE = 128 * KIB };

typedef void *buffer_maker(size_t size);

struct plan {
    size_t low;
    size_t high;
    size_t buffers;
    size_t operations;
    buffer_maker *make;
};

static void *new_sparse(size_t size)
{
    return block_touch_every(SPARSE_STRIDE, checked(malloc(size)), size);
}

/* As a vector of numbers is made: by malloc and memset, so the allocator cannot skip the work. */
static void *new_zeros(size_t size)
{
    return block_touch_every(size, memset(checked(malloc(size)), 0, size), size);
}

static buffer_maker *maker_named(const char *name)
{
    if (strcmp(name, "full") == 0) {
        return block_new_filled;
    }
    if (strcmp(name, "zeros") == 0) {
        return new_zeros;
    }
    if (strcmp(name, "sparse") == 0) {
        return new_sparse;
    }
    fail(usage);
}

static uint64_t work(size_t index, void *shared)
{
    const struct plan *plan = shared;
    void **table = table_new(plan->buffers);
    struct random random = {index};
    uint64_t checksum = 0;
    for (size_t left = plan->operations; left > 0; left--) {
        void **slot = &table[random_below(&random, plan->buffers)];
        checksum += block_delete(*slot);
        *slot = plan->make(random_between(&random, plan->low, plan->high));
    }
    return checksum + block_delete_all(table, plan->buffers);
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 6, usage);
    size_t threads = parse_count(argv[1]);
    struct plan plan = {
        .low = parse_count(argv[2]) * KIB,
        .high = parse_count(argv[3]) * KIB,
        .buffers = parse_count(argv[4]),
        .operations = parse_count(argv[5]),
        .make = maker_named(argv[6]),
    };
    /* Allocators treat the main thread apart, and a program of one thread works there. */
    print_checksum(threads == 1 ? work(0, &plan) : run_threads(threads, work, &plan));
    return 0;
}
