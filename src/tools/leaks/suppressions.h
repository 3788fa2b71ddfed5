/*
 * The patterns of the leaks that a team has chosen not to hear of. Owns them, and what they were
 * found to say of each frame. All are added before the first scan, and by one thread at a time.
 */
#pragma once

#include "tools/symbols/stack.h"

/* False when memory has run out. */
bool suppressions_add(const char *pattern);

/*
 * Whether a pattern matches the allocating function, or the function or module of any frame. One
 * thread at a time may ask.
 */
bool suppressions_cover(const struct stack *stack);

/* Lists the patterns that have matched no stack so far, if there are any. */
void suppressions_print_unmatched(struct printer *printer);
