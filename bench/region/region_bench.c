/* Prints, as a Markdown table, what each region call costs as the number of blocks grows. */
#include "mymalloc/region.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MOST_BLOCKS = 100000, RUNS = 7, CHECKED_CALLS = 20 };

/* Blocks are 16 to 271 bytes. With their overhead, the room leaves a third of the buffer spare. */
enum { SMALLEST = 16, SIZE_SPREAD = 256, ROOM_PER_BLOCK = 320 };

static const size_t block_counts[] = {1000, 10000, MOST_BLOCKS};

static char buffer[MOST_BLOCKS * ROOM_PER_BLOCK];
static void *blocks[MOST_BLOCKS];
static struct mymalloc_region *region;
static unsigned short seed[3];

/* Each step takes the number of blocks, and returns how many calls it made. */
typedef size_t step(size_t count);

static void require(int condition)
{
    if (!condition) {
        fputs("region_bench: a call failed\n", stderr);
        exit(EXIT_FAILURE);
    }
}

static size_t random_below(size_t bound)
{
    return (size_t)nrand48(seed) % bound;
}

static void *allocate(void)
{
    void *block = mymalloc_region_allocate(region, SMALLEST + random_below(SIZE_SPREAD));
    require(block != NULL);
    return block;
}

static void release(void *block)
{
    require(mymalloc_region_free(region, block) == MYMALLOC_REGION_OK);
}

static size_t fill(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        blocks[i] = allocate();
    }
    return count;
}

static size_t free_half(size_t count)
{
    for (size_t i = 0; i < count / 2; i++) {
        release(blocks[i]);
    }
    return count / 2;
}

static size_t refill_half(size_t count)
{
    return fill(count / 2);
}

static size_t resize_each(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        blocks[i] = mymalloc_region_resize(region, blocks[i], SMALLEST + random_below(SIZE_SPREAD));
        require(blocks[i] != NULL);
    }
    return count;
}

static size_t validate(__attribute__((unused)) size_t count)
{
    for (size_t i = 0; i < CHECKED_CALLS; i++) {
        require(mymalloc_region_validate(region) == MYMALLOC_REGION_OK);
    }
    return CHECKED_CALLS;
}

static void shuffle(size_t count)
{
    for (size_t i = count - 1; i > 0; i--) {
        size_t other = random_below(i + 1);
        void *block = blocks[i];
        blocks[i] = blocks[other];
        blocks[other] = block;
    }
}

static const struct {
    const char *name;
    step *run;
} steps[] = {
    {"allocate, filling an empty region", fill},
    {"free a random half", free_half},
    {"allocate among the holes", refill_half},
    {"resize each block", resize_each},
    {"validate", validate},
};

enum {
    STEP_COUNT = sizeof steps / sizeof *steps,
    COLUMN_COUNT = sizeof block_counts / sizeof *block_counts,
};

static double nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static int compare_costs(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void measure(size_t count, size_t run, double costs[STEP_COUNT][RUNS])
{
    memset(seed, (int)run, sizeof seed);
    region = mymalloc_region_create(buffer, count * ROOM_PER_BLOCK, 0);
    for (size_t i = 0; i < STEP_COUNT; i++) {
        double start = nanoseconds();
        size_t calls = steps[i].run(count);
        costs[i][run] = (nanoseconds() - start) / (double)calls;
        if (steps[i].run == fill) {
            shuffle(count);
        }
    }
}

int main(void)
{
    static double costs[COLUMN_COUNT][STEP_COUNT][RUNS];
    memset(buffer, 1, sizeof buffer); /* keeps page faults out of the figures */
    printf("| ns per call |");
    for (size_t column = 0; column < COLUMN_COUNT; column++) {
        printf(" %zu blocks |", block_counts[column]);
        for (size_t run = 0; run < RUNS; run++) {
            measure(block_counts[column], run, costs[column]);
        }
    }
    printf("\n| --- | ---: | ---: | ---: |\n");
    for (size_t i = 0; i < STEP_COUNT; i++) {
        printf("| %s |", steps[i].name);
        for (size_t column = 0; column < COLUMN_COUNT; column++) {
            qsort(costs[column][i], RUNS, sizeof(double), compare_costs);
            printf(" %.0f |", costs[column][i][RUNS / 2]);
        }
        printf("\n");
    }
    return 0;
}
