/* Finds the blocks that no chain of pointers reaches from the roots. Owns no state. */
#pragma once

#include "base/common.h"

enum { LEAK_SCAN_FAILED = -1 };

/*
 * Reports them, and returns how many are not suppressed; or LEAK_SCAN_FAILED, after a line that
 * says why it cannot tell. No lock may be held. `entry` is the function that the program called,
 * such as exit, and from whose frame down the stack is no root. It is 0 in a thread that is not the
 * program's.
 */
long leaks_report(uintptr_t entry);
