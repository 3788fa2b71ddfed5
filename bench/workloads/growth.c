/* Threads that each build a heap of small blocks, and keep it until the program ends. */
#include "support/block.h"
#include "support/random.h"

static uint64_t work(size_t index, void *shared)
{
    const size_t *bytes = shared;
    struct random random = {index};
    uint64_t checksum = 0;
    const uint8_t *previous = block_new_filled(CACHE_LINE);
    for (size_t done = 0; done < *bytes; done += block_size(previous)) {
        const uint8_t *block = block_new_filled(random_small_size(&random));
        checksum += block_size(previous) * (1 + previous[block_size(previous) - 1]);
        previous = block;
    }
    return checksum;
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 2, "growth THREADS MIB_OF_EACH");
    size_t bytes = parse_count(argv[2]) * MIB;
    print_checksum(run_threads(parse_count(argv[1]), work, &bytes));
    return 0;
}
