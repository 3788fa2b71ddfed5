/*
 * Lets the chunks that rest in the arenas merge, and gives back address space that holds nothing.
 * These functions take the locks that they need, each for a short time.
 */
#pragma once

#include "core/pages/effort.h"

/* At a tick: marks the depots, and the sparse runs that nobody wants, for tidy_some. */
void tidy_start(void);
/* Merges those, and sparse runs that are over the budget. One thread at a time may do these two. */
void tidy_some(struct effort *effort);

/* Merges the depots and every sparse run, and gives empty leases back. */
void tidy_everything(void);

/* Lowers the break over frames that hold nothing, or under a ceiling as far as that asks. */
void tidy_top(void);
/* Gives back all address space that it can, except `pad` bytes of the top. */
void tidy_address_space(size_t pad);
