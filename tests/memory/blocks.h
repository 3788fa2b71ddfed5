/* Sets of blocks that are written in full. One thread at a time, and the latest set is freed first.
 */
#pragma once

#include "harness/harness.h"
#include "support/process.h"

struct blocks {
    char **all;
    size_t count;
};

/* About `total` bytes, in sizes from `least` to twice that. The same arguments give the same sizes.
 */
struct blocks blocks_fill(size_t total, size_t least);
void blocks_shuffle(struct blocks blocks);
/* Frees them, except every `survivor_step`th, if that is not 0. */
void blocks_free(struct blocks blocks, size_t survivor_step);
