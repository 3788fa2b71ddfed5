#include "tools/debug/guard_queue.h"

#include "base/guarded.h"
#include "base/lock.h"

static struct lock lock;
static uintptr_t *ring;
static size_t length;
static size_t oldest;
static size_t count;
static size_t bytes;
static size_t most_bytes;

void guard_queue_init(const struct guard_bounds *bounds)
{
    ring = guarded_map(bounds->freed_blocks * sizeof *ring);
    length = bounds->freed_blocks;
    most_bytes = ring != NULL ? bounds->freed_bytes : 0;
}

static size_t address_space_of(const struct record *block)
{
    return range_size(record_cell(block).pages) + 2 * os_page_size();
}

/* Returns the address space that it took. */
static size_t forget(uintptr_t start)
{
    struct record block;
    if (!records_remove(start, &block)) {
        return 0;
    }
    cell_forget(record_cell(&block));
    return address_space_of(&block);
}

void guard_queue_admit(const struct record *block)
{
    size_t size = address_space_of(block);
    if (size > most_bytes) {
        forget(block->start);
        return;
    }
    lock_acquire(&lock);
    for (; count == length || bytes + size > most_bytes; count--) {
        bytes -= forget(ring[oldest++ % length]);
    }
    ring[(oldest + count++) % length] = block->start;
    bytes += size;
    lock_release(&lock);
}
