#include "memory/blocks.h"

#include <string.h>
#include <sys/mman.h>

/* Shared, so that it is not anonymous memory, and no part of what the tests measure. */
static char *table_space;
static size_t table_used;

static char **take_table(size_t count)
{
    if (table_space == NULL) {
        table_space = mmap(NULL, 256 * MIB, PROT_READ | PROT_WRITE,
                           MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    }
    table_used += count * sizeof(char *);
    REQUIRE(table_space != MAP_FAILED && table_used <= 256 * MIB);
    return (char **)(table_space + table_used) - count;
}

struct blocks blocks_fill(size_t total, size_t least)
{
    uint64_t seed = least;
    size_t count = total / (least + least / 2);
    struct blocks blocks = {take_table(count), count};
    for (size_t i = 0; i < count; i++) {
        size_t size = least + random_below(&seed, least);
        blocks.all[i] = memset(malloc(size), 'x', size);
    }
    return blocks;
}

void blocks_shuffle(struct blocks blocks)
{
    uint64_t seed = 1;
    for (size_t i = blocks.count; i > 1; i--) {
        size_t j = random_below(&seed, i);
        char *moved = blocks.all[j];
        blocks.all[j] = blocks.all[i - 1];
        blocks.all[i - 1] = moved;
    }
}

void blocks_free(struct blocks blocks, size_t survivor_step)
{
    for (size_t i = 0; i < blocks.count; i++) {
        REQUIRE(blocks.all[i][0] == 'x');
        if (survivor_step == 0 || i % survivor_step != 0) {
            free(blocks.all[i]);
        }
    }
    table_used -= blocks.count * sizeof(char *);
}
