/* Large buffers, replaced at random and written in full. */
#include "support/block.h"
#include "support/random.h"

int main(int argc, char **argv)
{
    expect_arguments(argc, 4, "buffers LOW_KIB HIGH_KIB BUFFERS OPERATIONS");
    size_t low = parse_count(argv[1]) * KIB;
    size_t high = parse_count(argv[2]) * KIB;
    size_t buffers = parse_count(argv[3]);
    void **table = table_new(buffers);
    struct random random = {0};
    uint64_t checksum = 0;

    for (size_t left = parse_count(argv[4]); left > 0; left--) {
        void **slot = &table[random_below(&random, buffers)];
        checksum += block_delete(*slot);
        *slot = block_new_filled(random_between(&random, low, high));
    }
    print_checksum(checksum + block_delete_all(table, buffers));
    return 0;
}
