/*
 * Walks up this thread's stack by the modules' unwind tables, so frame pointers are not needed. It
 * never allocates and checks memory before reading it: at a frame that it cannot follow, it stops.
 * Owns a cache of what the tables said, which needs no lock.
 */
#pragma once

#include "base/array.h"
#include "debug/module.h"

void unwind_init(void);

/*
 * Lists the calls that led here, innermost first, from the one that returns to `caller` or, if that
 * is the allocator's own, from the first that is not. Returns how many: from 1 to `most`.
 */
size_t unwind(const void *caller, code_place *calls, size_t most);

/*
 * Goes up to the frame that called `function` and returns its stack pointer, or 0 if there is none.
 * Adds to `words` every register value that the frames on the way have saved.
 */
uintptr_t unwind_out_of(uintptr_t function, struct array *words);
