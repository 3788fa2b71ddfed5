#include "support/handoff.h"

#include "support/block.h"
#include "support/random.h"

#include <sched.h>
#include <stdalign.h>
#include <stdatomic.h>

/* Blocks travel in batches, so that the queue costs little beside the allocator. */
enum { BATCH_BLOCKS = 128, QUEUE_BATCHES = 32, MAX_PAIRS = 8 };

/* A ring with one writer and one reader. The counters count batches and never wrap. */
struct queue {
    alignas(CACHE_LINE) atomic_size_t produced;
    alignas(CACHE_LINE) atomic_size_t consumed;
    alignas(CACHE_LINE) void *batches[QUEUE_BATCHES][BATCH_BLOCKS];
};

struct pipeline {
    struct queue queues[MAX_PAIRS];
    struct handoff handoff;
};

static void produce(struct queue *queue, struct handoff handoff, struct random random)
{
    for (size_t batch = 0; batch < handoff.blocks / BATCH_BLOCKS; batch++) {
        while (batch - queue->consumed == QUEUE_BATCHES) {
            sched_yield();
        }
        void **blocks = queue->batches[batch % QUEUE_BATCHES];
        for (size_t i = 0; i < BATCH_BLOCKS; i++) {
            blocks[i] = block_new(random_size(&random, handoff.low, handoff.high));
        }
        queue->produced = batch + 1;
    }
}

static uint64_t consume(struct queue *queue, struct handoff handoff)
{
    uint64_t checksum = 0;
    for (size_t batch = 0; batch < handoff.blocks / BATCH_BLOCKS; batch++) {
        while (queue->produced == batch) {
            sched_yield();
        }
        checksum += block_delete_all(queue->batches[batch % QUEUE_BATCHES], BATCH_BLOCKS);
        queue->consumed = batch + 1;
    }
    return checksum;
}

static uint64_t produce_or_consume(size_t index, void *shared)
{
    struct pipeline *pipeline = shared;
    struct queue *queue = &pipeline->queues[index / 2];
    if (index % 2 == 0) {
        produce(queue, pipeline->handoff, (struct random){index});
        return 0;
    }
    return consume(queue, pipeline->handoff);
}

uint64_t handoff_run(struct handoff handoff)
{
    if (handoff.pairs > MAX_PAIRS) {
        fail("too many pairs of threads");
    }
    struct pipeline pipeline = {.handoff = handoff};
    return run_threads(2 * handoff.pairs, produce_or_consume, &pipeline);
}
