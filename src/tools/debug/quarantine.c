#include "tools/debug/quarantine.h"

#include "base/guarded.h"
#include "base/lock.h"
#include "base/options/options.h"
#include "base/output/report.h"
#include "core/block/block.h"
#include "tools/debug/marks.h"

enum {
    /* No block counts for less, which bounds their number. */
    LEAST_SIZE = 64,
    RING_LENGTH = QUARANTINE_SIZE / LEAST_SIZE,
    /* A block is long out of the processor's cache when its turn comes, so it is fetched early. */
    LOOKAHEAD = 4,
    DEPARTED_COUNT = 64,
};

struct waiting {
    uintptr_t start;
    size_t size;
};

/* Its lock is taken inside a lane, or for the report of a crash. */
static struct {
    struct lock lock;
    struct record blocks[DEPARTED_COUNT];
    size_t count;
} departed;

static struct waiting *nth_oldest(const struct quarantine *quarantine, size_t n)
{
    return &quarantine->ring[(quarantine->oldest + n) % RING_LENGTH];
}

static void give_back(const struct record *block, struct fault *fault)
{
    if (marks_outer_size(block) >= LOAD(options.mapping_threshold)) {
        lock_acquire(&departed.lock);
        departed.blocks[departed.count++ % DEPARTED_COUNT] = *block;
        lock_release(&departed.lock);
    }
    if (fault->what == NULL && !block_release(record_outer(block))) {
        fault_note(fault, FAULT_HEADER, (uintptr_t)chunk_of_block(record_outer(block)), block);
    }
}

static void release_oldest(struct quarantine *quarantine, struct fault *fault)
{
    if (quarantine->count > LOOKAHEAD) {
        marks_prefetch(nth_oldest(quarantine, LOOKAHEAD)->start);
    }
    struct waiting oldest = *nth_oldest(quarantine, 0);
    quarantine->oldest++;
    quarantine->count--;
    quarantine->bytes -= oldest.size;
    struct record block;
    if (records_remove(oldest.start, &block)) {
        fault_check_block(fault, &block);
        give_back(&block, fault);
        if (fault->what != NULL) {
            records_add(&block); /* for a debugger that looks after the report */
        }
    }
}

void quarantine_admit(struct quarantine *quarantine, const struct record *block,
                      struct fault *fault)
{
    if (quarantine->ring == NULL) {
        quarantine->ring = guarded_map(RING_LENGTH * sizeof *quarantine->ring);
    }
    size_t size = max_size(marks_outer_size(block), LEAST_SIZE);
    if (quarantine->ring == NULL || size > QUARANTINE_SIZE) {
        struct record removed = *block;
        records_remove(block->start, &removed);
        give_back(&removed, fault);
        return;
    }
    marks_fill(block, 0, FREED_BYTE);
    while (quarantine->bytes + size > QUARANTINE_SIZE) {
        release_oldest(quarantine, fault);
    }
    *nth_oldest(quarantine, quarantine->count++) = (struct waiting){block->start, size};
    quarantine->bytes += size;
}

void quarantine_empty(struct quarantine *quarantine, struct fault *fault)
{
    while (quarantine->count != 0 && fault->what == NULL) {
        release_oldest(quarantine, fault);
    }
}

void quarantine_visit_departed(void (*visit)(const struct record *block, void *context),
                               void *context)
{
    lock_acquire(&departed.lock);
    for (size_t age = 1; age <= min_size(departed.count, DEPARTED_COUNT); age++) {
        visit(&departed.blocks[(departed.count - age) % DEPARTED_COUNT], context);
    }
    lock_release(&departed.lock);
}
