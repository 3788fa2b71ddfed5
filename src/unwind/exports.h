/* The functions that a loaded module exports, as the dynamic linker sees them. Owns no state. */
#pragma once

#include "base/common.h"

#include <elf.h>

struct exports {
    uintptr_t bias; /* a symbol's value plus this is its address */
    Elf64_Sym *symbols;
    int protection; /* of the pages that hold those */
    const char *names;
    const struct gnu_hash *hash;
};

/* Those of the module that holds this address. False if it has no table in GNU's format. */
bool exports_of(const void *address, struct exports *exports);

/* The next function of this name, of which there is one for each version. Start with NULL. */
Elf64_Sym *exports_find(const struct exports *exports, const char *name, const Elf64_Sym *after);
/* The address of the first, or 0. */
uintptr_t exports_address(const struct exports *exports, const char *name);
