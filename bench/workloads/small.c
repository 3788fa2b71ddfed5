/* Small blocks, freed in stack, queue or random order. Each thread has a working set of its own. */
#include "support/block.h"
#include "support/random.h"

typedef uint64_t order(void **table, size_t length, size_t operations, struct random random);

struct plan {
    order *order;
    size_t blocks;
    size_t operations;
};

/* The newest blocks die first: the stack unwinds to a random depth and grows back. */
static uint64_t stack_order(void **table, size_t length, size_t operations, struct random random)
{
    uint64_t checksum = 0;
    for (size_t done = 0; done < operations;) {
        size_t depth = random_below(&random, length);
        for (size_t i = length; i > depth; i--) {
            checksum += block_delete(table[i - 1]);
        }
        for (size_t i = depth; i < length; i++) {
            table[i] = block_new(random_small_size(&random));
        }
        done += length - depth;
    }
    return checksum;
}

/* The oldest block dies first. */
static uint64_t queue_order(void **table, size_t length, size_t operations, struct random random)
{
    uint64_t checksum = 0;
    size_t oldest = 0;
    for (size_t done = 0; done < operations; done++) {
        checksum += block_replace(&table[oldest], random_small_size(&random));
        oldest = oldest + 1 < length ? oldest + 1 : 0;
    }
    return checksum;
}

static uint64_t random_order(void **table, size_t length, size_t operations, struct random random)
{
    uint64_t checksum = 0;
    for (size_t done = 0; done < operations; done++) {
        void **slot = &table[random_below(&random, length)];
        checksum += block_replace(slot, random_small_size(&random));
    }
    return checksum;
}

static order *parse_order(const char *name)
{
    if (strcmp(name, "stack") == 0) {
        return stack_order;
    }
    if (strcmp(name, "queue") == 0) {
        return queue_order;
    }
    if (strcmp(name, "random") == 0) {
        return random_order;
    }
    fail("the order must be stack, queue or random");
}

static uint64_t work(size_t index, void *shared)
{
    const struct plan *plan = shared;
    struct random random = {index};
    void **table = table_new(plan->blocks);
    for (size_t i = 0; i < plan->blocks; i++) {
        table[i] = block_new(random_small_size(&random));
    }
    uint64_t checksum = plan->order(table, plan->blocks, plan->operations, random);
    return checksum + block_delete_all(table, plan->blocks);
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 4, "small stack|queue|random THREADS BLOCKS OPERATIONS");
    size_t threads = parse_count(argv[2]);
    struct plan plan = {parse_order(argv[1]), parse_count(argv[3]), parse_count(argv[4])};

    /* One thread means the main thread: allocators may take short cuts until a second starts. */
    print_checksum(threads == 1 ? work(0, &plan) : run_threads(threads, work, &plan));
    return 0;
}
