/*
 * Checks that a block is released in the way that it was allocated: by free, delete or delete[],
 * and with its own size and alignment. Owns whether that is of use in this process.
 */
#pragma once

#include "tools/debug/fault.h"

/* Call before a block is allocated by an operator. Until then, a free needs no check. */
void mismatch_expect_operators(void);

/*
 * Call before the block is released or resized, with no lock held. The claim is NULL for free and
 * realloc. Aborts on a mismatch, and leaves every other fault to the release.
 */
void mismatch_check(const void *pointer, const struct claim *claim, const struct origin *origin);
