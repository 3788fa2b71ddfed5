/* Asks the kernel whether memory can be read, so that the reader need not fault. Owns no state. */
#pragma once

#include "base/common.h"

/* Whether every page that the range touches can be read. Costs a system call for each. */
bool probe_readable(struct range range);
