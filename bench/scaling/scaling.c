/*
 * Measures how the cost of an operation and of a block changes with the number of live blocks.
 *
 * The program allocates the blocks, replaces some, and frees them all. It visits them in the order
 * of their allocation or in random order, and prints its figures as JSON.
 */
#include "support/block.h"
#include "support/random.h"

#include <stdbool.h>
#include <stdio.h>

/* The same work at every count, and enough of it to time well. */
enum { REPLACEMENTS = 2000000 };

struct population {
    void **table;
    size_t count;
    size_t bytes; /* the sum of the live blocks' sizes */
    struct random random;
};

static void allocate(struct population *population, size_t index)
{
    size_t size = random_between(&population->random, 16, 128);
    population->table[index] = block_new(size);
    population->bytes += size;
}

static void allocate_all(struct population *population)
{
    for (size_t i = 0; i < population->count; i++) {
        allocate(population, i);
    }
}

static void replace_some(struct population *population)
{
    size_t next = 0;
    for (size_t done = 0; done < REPLACEMENTS; done++) {
        population->bytes -= block_size(population->table[next]);
        free(population->table[next]);
        allocate(population, next);
        next = next + 1 < population->count ? next + 1 : 0;
    }
}

static void free_all(struct population *population)
{
    for (size_t i = 0; i < population->count; i++) {
        free(population->table[i]);
    }
}

static double nanoseconds(void (*phase)(struct population *), struct population *population)
{
    double start = seconds_now();
    phase(population);
    return (seconds_now() - start) * 1e9;
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 2, "scaling ordered|random BLOCKS");
    bool shuffled = strcmp(argv[1], "random") == 0;
    if (!shuffled && strcmp(argv[1], "ordered") != 0) {
        fail("the order must be ordered or random");
    }
    size_t count = parse_count(argv[2]);
    struct population population = {.table = table_new(count), .count = count};
    size_t resident_before = resident_bytes();

    double allocating = nanoseconds(allocate_all, &population);
    if (shuffled) {
        /* Shuffling beforehand keeps cache misses on the table itself out of the timed phases. */
        random_shuffle(&population.random, population.table, count);
    }
    double replacing = nanoseconds(replace_some, &population);
    double overhead = (double)(resident_bytes() - resident_before) - (double)population.bytes;
    double freeing = nanoseconds(free_all, &population);

    double blocks = (double)count;
    printf("{\"malloc_ns\": %.2f, \"replace_ns\": %.2f, \"free_ns\": %.2f, \"overhead\": %.2f}\n",
           allocating / blocks, replacing / REPLACEMENTS, freeing / blocks, overhead / blocks);
    return 0;
}
