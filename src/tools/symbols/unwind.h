/*
 * Walks up this thread's stack by the modules' unwind tables, so frame pointers are not needed. It
 * never allocates and checks memory before reading it: at a frame that it cannot follow, it stops.
 * Owns a cache of what the tables said, which needs no lock.
 */
#pragma once

#include "base/array.h"
#include "tools/symbols/forms.h"
#include "tools/symbols/module.h"

/*
 * Where a walk begins: a frame that is still live, and the first return address that counts. With
 * NULL for that, the frame itself counts.
 */
struct origin {
    struct registers frame;
    const void *caller;
    enum form form;       /* the operator new that was called there, if any */
    const char *function; /* the name of the function that was, or NULL */
};

static ALWAYS_INLINE struct origin origin_here(const void *caller)
{
    return (struct origin){registers_here(), caller, FORM_MALLOC, NULL};
}

void unwind_init(void);

/*
 * Lists the calls that led to the origin, innermost first, and without those that the allocator's
 * own shared object made. Returns how many: from 1 to `most`. It ends after `depth` of them that
 * are not standard code, and leaves out the middle of a long run of those that are.
 */
size_t unwind_to_depth(const struct origin *origin, code_place *calls, size_t most, size_t depth);

static inline size_t unwind(const struct origin *origin, code_place *calls, size_t most)
{
    return unwind_to_depth(origin, calls, most, most);
}

/*
 * Goes up to the frame that called `function` and returns its stack pointer, or 0 if there is none.
 * Adds to `words` every register value that the frames on the way have saved.
 */
uintptr_t unwind_out_of(uintptr_t function, struct array *words);
