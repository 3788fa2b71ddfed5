/* Scenarios in which one thread allocates a great deal, and then frees all or most of it. */
#include "memory/scenario.h"

/* Releases all but about one block in every so many, and deletes the table. */
static void thin_out(void **table, size_t count, size_t one_in, struct random *random)
{
    for (size_t i = 0; i < count; i++) {
        if (random_below(random, one_in) == 0) {
            table[i] = NULL;
        }
    }
    release_many(table, count);
}

/* The newest blocks go first, except that the very newest stays and pins the end of the heap. */
void burst(void)
{
    enum { BLOCKS = 1500000 };
    struct random random = {1};
    void **table = hold_many(BLOCKS, 24, 240, &random);
    for (size_t left = BLOCKS - 1; left > 0; left--) {
        release(table[left - 1]);
    }
    table_delete(table, BLOCKS);
    observe();
}

void burst_shuffled(void)
{
    enum { BLOCKS = 400000 };
    struct random random = {2};
    void **table = hold_many(BLOCKS, 32, 900, &random);
    table[BLOCKS - 1] = NULL;
    random_shuffle(&random, table, BLOCKS);
    release_many(table, BLOCKS);
    observe();
}

void burst_survivors(void)
{
    enum { BLOCKS = 10000 };
    struct random random = {3};
    thin_out(hold_many(BLOCKS, 2 * KIB, 40 * KIB, &random), BLOCKS, 50, &random);
    observe();
}

/* The second population fits into the holes left by the first only if the holes merge. */
void size_shift(void)
{
    enum { SMALL_BLOCKS = 1500000, LARGER_BLOCKS = 200000 };
    struct random random = {4};
    thin_out(hold_many(SMALL_BLOCKS, 64, 128, &random), SMALL_BLOCKS, 40, &random);
    table_delete(hold_many(LARGER_BLOCKS, 400, 800, &random), LARGER_BLOCKS);
    observe();
}

/* Memory that is given back after every round has to be faulted in again for the next. */
static void repeat_burst(size_t blocks, size_t low, size_t high)
{
    enum { ROUNDS = 40 };
    struct random random = {5};
    void **table = table_new(blocks);
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < blocks; i++) {
            table[i] = hold(random_between(&random, low, high));
        }
        for (size_t i = 0; i < blocks; i++) {
            release(table[i]);
        }
    }
    table_delete(table, blocks);
    observe();
}

void rounds_small(void)
{
    repeat_burst(80000, 100, 700);
}

void rounds_buffers(void)
{
    repeat_burst(24, 256 * KIB, 2 * MIB);
}
