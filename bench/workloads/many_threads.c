/* Many threads replace blocks of up to 2 KiB at random, and now and then trade one with another. */
#include "support/block.h"
#include "support/random.h"

#include <pthread.h>
#include <stdatomic.h>

enum { BLOCKS = 2000, MARKET_SLOTS = 1024, OPERATIONS_PER_TRADE = 16 };

struct plan {
    size_t operations;
    pthread_barrier_t start;
    void *_Atomic market[MARKET_SLOTS];
};

static uint64_t work(size_t index, void *shared)
{
    struct plan *plan = shared;
    size_t operations = plan->operations;
    struct random random = {index};
    void *table[BLOCKS] = {0};
    uint64_t checksum = 0;

    pthread_barrier_wait(&plan->start);
    for (size_t done = 0; done < operations; done++) {
        void **slot = &table[random_below(&random, BLOCKS)];
        if (done % OPERATIONS_PER_TRADE == 0) {
            *slot = atomic_exchange(&plan->market[random_below(&random, MARKET_SLOTS)], *slot);
        }
        checksum += block_replace(slot, random_size(&random, 8, 2 * KIB));
    }
    return checksum + block_delete_all(table, BLOCKS);
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 2, "many_threads THREADS OPERATIONS");
    size_t threads = parse_count(argv[1]);
    struct plan plan = {.operations = parse_count(argv[2]) / threads};
    pthread_barrier_init(&plan.start, NULL, (unsigned)threads);

    uint64_t checksum = run_threads(threads, work, &plan);
    for (size_t i = 0; i < MARKET_SLOTS; i++) {
        checksum += block_delete(plan.market[i]);
    }
    print_checksum(checksum);
    return 0;
}
