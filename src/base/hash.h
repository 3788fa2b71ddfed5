/* Fibonacci hashing, under which evenly spaced addresses spread evenly. */
#pragma once

#include "base/common.h"

/* Every bit of the key reaches the top bits of the result. */
static ALWAYS_INLINE uint64_t hash_mix(uint64_t key)
{
    return key * 0x9E3779B97F4A7C15U;
}

/* A number of `bits` bits. */
static ALWAYS_INLINE size_t hash_to_bits(uint64_t key, unsigned bits)
{
    return hash_mix(key) >> (64 - bits);
}
