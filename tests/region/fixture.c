#include "region/fixture.h"

#include <string.h>

struct pool pool;

static _Alignas(16) char pool_memory[POOL_BYTES];

void pool_reset(size_t offset)
{
    pool = (struct pool){.limit = POOL_BYTES, .top = pool_memory + offset};
}

static void *grant(size_t size)
{
    if (pool.before_grant != NULL) {
        pool.before_grant();
    }
    size_t room = (size_t)(pool_memory + POOL_BYTES - pool.top);
    if (pool.out + size > pool.limit || pool.gap + size > room) {
        return (void *)-1;
    }
    char *start = pool.top + pool.gap;
    pool.top = start + size;
    pool.out += size;
    return memset(start, DIRT, size);
}

static void *take_back(size_t size)
{
    REQUIRE(size <= pool.out);
    pool.out -= size;
    pool.top -= size;
    memset(pool.top, DIRT, size);
    return pool.top + size;
}

void *pool_grow(__attribute__((unused)) void *context, intptr_t increment)
{
    REQUIRE(++pool.callers == 1);
    void *old_break = increment > 0 ? grant((size_t)increment) : take_back((size_t)-increment);
    pool.callers--;
    return old_break;
}

struct mymalloc_region_stats stats_of(struct mymalloc_region *region)
{
    struct mymalloc_region_stats stats;
    REQUIRE(mymalloc_region_get_stats(region, &stats, sizeof stats) == MYMALLOC_REGION_OK);
    return stats;
}

void flip(void *byte)
{
    *(unsigned char *)byte ^= 1;
}
