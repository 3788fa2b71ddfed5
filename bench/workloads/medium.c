/* Blocks of 1 to 32 KiB, replaced at random on two threads. */
#include "support/block.h"
#include "support/random.h"

enum { THREADS = 2, BLOCKS = 1000 };

static uint64_t work(size_t index, void *shared)
{
    const size_t *operations = shared;
    struct random random = {index};
    void *table[BLOCKS] = {0};
    uint64_t checksum = 0;
    for (size_t done = 0; done < *operations; done++) {
        void **slot = &table[random_below(&random, BLOCKS)];
        checksum += block_replace(slot, random_size(&random, KIB, 32 * KIB));
    }
    return checksum + block_delete_all(table, BLOCKS);
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 1, "medium OPERATIONS");
    size_t operations = parse_count(argv[1]);
    print_checksum(run_threads(THREADS, work, &operations));
    return 0;
}
