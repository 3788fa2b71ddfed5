/* Seeded random numbers, cheap enough to draw beside every malloc. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* A linear congruential generator with Knuth's MMIX constants. Any state is a good seed. */
struct random {
    uint64_t state;
};

/* Uniform in [0, bound), for a bound of at most 2^32. Uses the high bits, which are the best. */
static inline size_t random_below(struct random *random, size_t bound)
{
    random->state = random->state * 6364136223846793005U + 1442695040888963407U;
    return ((random->state >> 32) * bound) >> 32;
}

/* Uniform in [low, high). */
static inline size_t random_between(struct random *random, size_t low, size_t high)
{
    return low + random_below(random, high - low);
}

/*
 * A size in [low, high), which are powers of two. Every doubling is equally likely, so small sizes
 * outnumber large ones as they do in real programs.
 */
static inline size_t random_size(struct random *random, size_t low, size_t high)
{
    size_t base = low << random_below(random, (size_t)__builtin_ctzl(high / low));
    return base + random_below(random, base);
}

/* What the workloads mean by a small block: 8 to 511 bytes, about 128 on average. */
static inline size_t random_small_size(struct random *random)
{
    return random_size(random, 8, 512);
}

static inline void random_shuffle(struct random *random, void **table, size_t length)
{
    for (size_t left = length; left > 1; left--) {
        size_t chosen = random_below(random, left);
        void *last = table[left - 1];
        table[left - 1] = table[chosen];
        table[chosen] = last;
    }
}
