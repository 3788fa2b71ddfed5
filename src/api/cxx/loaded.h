/*
 * Goes through the modules that are loaded, in their order, also in the child of a fork. Owns the
 * note of which came with the program. No lock may be held.
 */
#pragma once

#include "tools/symbols/exports.h"

struct loaded {
    struct exports exports;
    const char *path;
    bool is_plugin; /* it may have come by dlopen */
};

/* Stops, and returns true, once `visit` does. That may neither allocate nor call the program. */
bool loaded_visit(bool (*visit)(const struct loaded *module, void *context), void *context);

/* Whether this function is the library's own. */
bool is_our_code(uintptr_t address);
