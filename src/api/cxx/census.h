/* Finds the operators and the malloc that would be in force without our operators. Owns no state.
 */
#pragma once

#include "api/cxx/catch.h"
#include "tools/symbols/forms.h"

/* Each is NULL where the name, as the dynamic linker resolves it for us, is to be called. */
struct process_malloc {
    void *(*malloc)(size_t size);
    void (*free)(void *block);
    void *(*aligned_alloc)(size_t alignment, size_t size);
    int (*posix_memalign)(void **block, size_t alignment, size_t size);
};

struct census {
    bool has_replacement;
    bool has_other_malloc;
    bool prefers_posix_memalign; /* to aligned_alloc, which is replaced only later, if at all */
    struct process_malloc functions;
    /* The forms of a library that would be in force, had we not been loaded ahead of it. */
    any_function *displaced[FORM_LIMIT];
    const char *plugin_to_keep; /* some of those are in it, and dlclose could unload it */
};

/* No lock may be held. */
void census_take(struct census *census);
