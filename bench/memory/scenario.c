#include "memory/scenario.h"

#include "support/block.h"

#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

static atomic_size_t bytes_in_use;

void *hold(size_t size)
{
    return hold_sparse(size, size);
}

void *hold_sparse(size_t size, size_t written)
{
    size_t *block = memset(checked(malloc(size)), 1, written);
    *block = written;
    bytes_in_use += written;
    return block;
}

void release(void *block)
{
    if (block != NULL) {
        bytes_in_use -= *(size_t *)block;
        free(block);
    }
}

void **hold_many(size_t count, size_t low, size_t high, struct random *random)
{
    void **table = table_new(count);
    for (size_t i = 0; i < count; i++) {
        table[i] = hold(random_between(random, low, high));
    }
    return table;
}

void release_many(void **table, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        release(table[i]);
    }
    table_delete(table, count);
}

void observe(void)
{
    sleep(1);
    printf("{\"resident_mib\": %.3f, \"in_use_mib\": %.3f}\n", (double)resident_bytes() / MIB,
           (double)bytes_in_use / MIB);
}
