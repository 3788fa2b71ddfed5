/* Asks the kernel which file lies behind an address. Owns no state, and never allocates. */
#pragma once

#include "base/array.h"

struct mapped_file {
    const char *path;  /* absolute, or NULL if it is not known */
    bool is_deleted;   /* so the path now leads to another file, or to none */
    struct array text; /* holds the path, and is the caller's to release */
};

struct mapped_file mapped_file_at(uintptr_t address);
