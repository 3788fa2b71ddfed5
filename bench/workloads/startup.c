/* A trivial program: nearly all of its time goes to loading and setting up the allocator. */
#include "support/block.h"
#include "support/random.h"

enum { BLOCKS = 20 };

int main(void)
{
    struct random random = {0};
    void *table[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        table[i] = block_new(random_small_size(&random));
    }
    print_checksum(block_delete_all(table, BLOCKS));
    return 0;
}
