#include "tools/profile/tallies.h"

#include "base/store.h"

struct counter {
    _Atomic size_t blocks;
    _Atomic size_t bytes;
};

/*
 * The samples of one stack whose sizes are within a factor of two. pprof scales a line by its mean
 * size, so one line for all of a stack's sizes would lose its small blocks among its large ones.
 */
struct tally {
    struct tally *older;
    struct tally *same_stack;
    const struct stack *stack;
    unsigned size_log2;
    struct counter live;
    struct counter ever;
    /* A new peak copies nothing. Each tally saves what it held then, before it next changes. */
    struct counter saved;
    _Atomic size_t saved_peak;
};

static struct tally *_Atomic newest;

/* The live bytes that the samples stand for, the most that they have been, and how often. */
static size_t heap_size;
static size_t peak_size;
static _Atomic size_t peak_number;

/* The bytes that a sample stands for: its size, over its chance of 1 - e^(-size / period). */
static size_t weight_of(size_t size)
{
    enum { SQUARINGS = 10, PERIODS_TO_CERTAINTY = 32 };
    if (size >= PERIODS_TO_CERTAINTY * SAMPLE_PERIOD) {
        return size;
    }
    double missed = 1 - (double)size / (double)(SAMPLE_PERIOD << SQUARINGS);
    for (int i = 0; i < SQUARINGS; i++) {
        missed *= missed;
    }
    return (size_t)((double)size / (1 - missed));
}

static struct amount read_counter(const struct counter *counter)
{
    return (struct amount){counter->blocks, counter->bytes};
}

static void count_one(struct counter *counter, size_t size)
{
    counter->blocks++;
    counter->bytes += size;
}

static void save_for_peak(struct tally *tally)
{
    if (tally->saved_peak != peak_number) {
        tally->saved.blocks = tally->live.blocks;
        tally->saved.bytes = tally->live.bytes;
        tally->saved_peak = peak_number;
    }
}

static void mark_peak(void)
{
    peak_size = heap_size;
    peak_number++;
}

static struct tally *find_tally(const struct stack *stack, size_t size)
{
    struct tally *tally = stack->tallies;
    while (tally != NULL && tally->size_log2 != floor_log2(size)) {
        tally = tally->same_stack;
    }
    return tally;
}

void tallies_add(struct stack *stack, size_t size)
{
    store_lock();
    struct tally *tally = find_tally(stack, size);
    if (tally == NULL && (tally = store_allocate(sizeof *tally)) != NULL) {
        *tally = (struct tally){.older = newest,
                                .same_stack = stack->tallies,
                                .stack = stack,
                                .size_log2 = floor_log2(size)};
        stack->tallies = tally;
        newest = tally;
    }
    if (tally != NULL) {
        save_for_peak(tally);
        count_one(&tally->live, size);
        count_one(&tally->ever, size);
        heap_size += weight_of(size);
    }
    if (heap_size > peak_size) {
        mark_peak();
    }
    store_unlock();
}

void tallies_remove(const struct stack *stack, size_t size)
{
    store_lock();
    struct tally *tally = find_tally(stack, size);
    if (tally != NULL && tally->live.bytes >= size) {
        save_for_peak(tally);
        tally->live.blocks--;
        tally->live.bytes -= size;
        heap_size = excess_over(heap_size, weight_of(size));
    }
    store_unlock();
}

struct array tallies_copy(bool at_peak)
{
    struct array copies = ARRAY_OF(struct tally_copy);
    for (const struct tally *tally = newest; tally != NULL; tally = tally->older) {
        /* Read first: unless the tally turns out to be saved, it had not changed since the peak. */
        struct amount live = read_counter(&tally->live);
        if (at_peak && tally->saved_peak == peak_number) {
            live = read_counter(&tally->saved);
        }
        array_push(&copies, &(struct tally_copy){tally->stack, live, read_counter(&tally->ever)});
    }
    return copies;
}

void tallies_forget_peak(void)
{
    mark_peak();
}
