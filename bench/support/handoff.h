/* Threads that only allocate, passing their blocks to threads that only free. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct handoff {
    size_t pairs;  /* of one producer and one consumer */
    size_t blocks; /* for each pair to pass, rounded down to whole batches */
    size_t low;    /* sizes, as for random_size */
    size_t high;
};

/* Returns the checksum of all the blocks, once the threads have ended. */
uint64_t handoff_run(struct handoff handoff);
