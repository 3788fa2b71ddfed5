/*
 * Has the kernel look at memory that may not be readable, so that the caller need not fault. Owns
 * no state.
 */
#pragma once

#include "base/common.h"

/* Whether every page that the range touches can be read. Costs a system call for each. */
bool probe_readable(struct range range);
