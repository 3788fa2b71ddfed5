/* Guarded memory for what is kept until the process ends: modules, stacks, tallies and the like. */
#pragma once

#include "base/common.h"

/* The lock guards the store, and additions to the tables of things that are kept in it. */
void store_lock(void);
void store_unlock(void);

/* Zeroed and aligned to a word, or NULL. The lock must be held. */
void *store_allocate(size_t size);
