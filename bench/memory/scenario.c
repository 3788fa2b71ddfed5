#include "memory/scenario.h"

#include "memory/stranded.h"
#include "support/block.h"

#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

static atomic_size_t bytes_in_use;

/* Exact only while threads take turns, as they do in the scenarios that report it. */
static atomic_size_t most_in_use;

static size_t held_under_load[MOMENTS];

void *hold(size_t size)
{
    return hold_sparse(size, size);
}

void *hold_sparse(size_t size, size_t written)
{
    size_t *block = memset(checked(malloc(size)), 1, written);
    *block = written;
    size_t in_use = atomic_fetch_add(&bytes_in_use, written) + written;
    if (in_use > most_in_use) {
        most_in_use = in_use;
    }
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

void note_load(enum moment moment)
{
    size_t stranded = 0;
    count_stranded_bytes(getpid(), &stranded);
    held_under_load[moment] = resident_bytes() + stranded;
}

static void print_mib(const char *before, const char *name, size_t bytes)
{
    printf("%s\"%s_mib\": %.3f", before, name, (double)bytes / MIB);
}

void observe(void)
{
    sleep(1);
    size_t stranded = 0;
    bool counted = count_stranded_bytes(getpid(), &stranded);
    print_mib("{", "held", resident_bytes() + stranded);
    print_mib(", ", "in_use", bytes_in_use);
    if (counted) {
        print_mib(", ", "stranded", stranded);
    }
    if (held_under_load[LATE] > 0) {
        print_mib(", ", "early", held_under_load[EARLY]);
        print_mib(", ", "late", held_under_load[LATE]);
        print_mib(", ", "most_live", most_in_use);
    }
    puts("}");
}
