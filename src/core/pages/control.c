#include "core/pages/control.h"

#include "base/lock.h"
#include "core/pages/footprint.h"
#include "core/pages/space.h"

/* Room for a hundred frames, so that a growing heap seldom waits for one to be mapped. */
#define SLAB_SIZE (256 * KIB)

struct slab {
    _Alignas(CACHE_LINE) struct slab *older;
    size_t size;
};

/* A few threads and a heap of some 32 MiB need no more than this, and so no system call. */
static _Alignas(CACHE_LINE) char first_slab[96 * KIB];

static struct lock lock;
static struct slab *newest;
static char *unused = first_slab;
static size_t unused_size = sizeof first_slab;
static size_t total;

static bool add_slab(size_t wanted)
{
    /* Slabs grow with their total, since each takes some of the process's areas for its guards. */
    size_t size = max_size(wanted + sizeof(struct slab), max_size(SLAB_SIZE, total / 8));
    struct slab *slab = footprint_map_guarded(size);
    if (slab == NULL) {
        size = wanted + sizeof(struct slab);
        slab = space_take_for_good(size);
    }
    if (slab == NULL) {
        return false;
    }
    *slab = (struct slab){newest, size};
    newest = slab;
    unused = (char *)(slab + 1);
    unused_size = size - sizeof *slab;
    total += size;
    return true;
}

void *control_allocate(size_t size)
{
    size = align_up(size, CACHE_LINE);
    void *memory = NULL;
    lock_acquire(&lock);
    if (size <= unused_size || add_slab(size)) {
        memory = unused;
        unused += size;
        unused_size -= size;
    }
    lock_release(&lock);
    return memory;
}

bool control_holds(uintptr_t address)
{
    for (const struct slab *slab = newest; slab != NULL; slab = slab->older) {
        if (range_contains(range_at(slab, slab->size), address)) {
            return true;
        }
    }
    return range_contains(range_at(first_slab, sizeof first_slab), address);
}

void control_lock(void)
{
    lock_acquire(&lock);
}

void control_unlock(void)
{
    lock_release(&lock);
}
