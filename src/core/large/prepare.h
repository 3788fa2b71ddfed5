/* Readies the pages of a new large block. They are the caller's alone, so no lock is needed. */
#pragma once

#include "core/large/request.h"

/*
 * For a block whose frames have records: chooses their page size, and clears it if that is asked
 * for. `zeros` need no clearing. Returns how much it has taken of the cap on huge pages.
 */
size_t large_prepare(struct range block, enum contents contents, struct range zeros);
