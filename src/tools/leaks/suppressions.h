/*
 * The leaks that a team has chosen not to hear of, in LeakSanitizer's format: a line "leak:PATTERN"
 * for each. Owns the patterns, which are read once, and what they were found to say of each frame.
 */
#pragma once

#include "tools/symbols/stack.h"

/* Each bad line gets a message and is left out. A file that cannot be used gets one too. */
void suppressions_read(const char *path);

/* Whether a pattern matches the function or the module of any frame. One thread at a time may. */
bool suppressions_cover(const struct stack *stack);
