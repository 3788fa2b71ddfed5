/* One thread allocates small blocks, and another frees them. */
#include "support/handoff.h"
#include "support/program.h"

int main(int argc, char **argv)
{
    expect_arguments(argc, 1, "producer_consumer BLOCKS");
    struct handoff handoff = {.pairs = 1, .blocks = parse_count(argv[1]), .low = 8, .high = 512};
    print_checksum(handoff_run(handoff));
    return 0;
}
