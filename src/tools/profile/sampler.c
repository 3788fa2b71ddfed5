#include "tools/profile/sampler.h"

#include "base/hash.h"
#include "base/options/options.h"
#include "base/os.h"
#include "tools/profile/tallies.h"

/* No distance overflows with this period, and no program comes to the end of one. */
#define MAX_PERIOD ((size_t)1 << 56)

/*
 * A guarded block takes fresh, small pages, where the heap would have used its own again. That
 * costs in proportion to its size, so its chance of being picked grows only up to this size.
 */
#define MAX_GUARD_WEIGHT (256 * KIB)

struct series {
    size_t distance; /* to its next pick, when the countdown was set; 0 before the first */
    uint64_t random_state;
};

THREAD_LOCAL size_t sampler_countdown;
static THREAD_LOCAL size_t countdown_start;
static THREAD_LOCAL struct series profile;
static THREAD_LOCAL struct series guard;
static _Atomic uint64_t threads_seen;

/* Good to six digits, without libm. */
static double natural_log(uint64_t value)
{
    unsigned exponent = floor_log2(value);
    double mantissa = (double)value / (double)((uint64_t)1 << exponent);
    double z = (mantissa - 1) / (mantissa + 1);
    double series = 0;
    for (int odd = 11; odd > 0; odd -= 2) {
        series = series * z * z + 1.0 / odd;
    }
    return exponent * 0.6931471805599453 + 2 * z * series;
}

/* Exponential distances give every byte the same chance, whatever the program's rhythm. */
static void draw_distance(struct series *series, size_t period)
{
    series->random_state = series->random_state * 6364136223846793005U + 1442695040888963407U;
    uint64_t range = (uint64_t)1 << 32;
    uint64_t uniform = (series->random_state >> 32) + 1;
    double periods = natural_log(range) - natural_log(uniform);
    series->distance = (size_t)(periods * (double)min_size(period, MAX_PERIOD)) + 1;
}

static bool picks(struct series *series, size_t size, size_t period, uint64_t (*seed)(void))
{
    if (UNLIKELY(series->distance == 0)) {
        series->random_state = seed();
        draw_distance(series, period);
    }
    if (size < series->distance) {
        series->distance -= size;
        return false;
    }
    draw_distance(series, period);
    return true;
}

/* So a program that repeats itself gets the same profile. */
static uint64_t fixed_seed(void)
{
    return hash_mix(++threads_seen);
}

/* Takes what the countdown has counted off both distances. */
static void stop_countdown(void)
{
    size_t counted = countdown_start - sampler_countdown;
    profile.distance = excess_over(profile.distance, counted);
    guard.distance = excess_over(guard.distance, counted);
    countdown_start = sampler_countdown = 0;
}

struct picks sampler_pick(size_t size)
{
    stop_countdown();
    struct picks picked = {0};
    size_t nearest = SIZE_MAX;
    if (options.profile != NULL) {
        picked.for_profile = picks(&profile, size, SAMPLE_PERIOD, fixed_seed);
        nearest = profile.distance;
    }
    if (options.guard != GUARD_OFF) {
        size_t weight = min_size(size, MAX_GUARD_WEIGHT);
        picked.for_guard =
            options.guard == GUARD_ALL || picks(&guard, weight, options.guard, os_random);
        nearest = min_size(nearest, min_size(guard.distance, MAX_GUARD_WEIGHT));
    }
    countdown_start = sampler_countdown = nearest;
    return picked;
}

void sampler_forget_parent(void)
{
    stop_countdown();
    guard.distance = 0;
}
