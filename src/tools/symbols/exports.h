/*
 * The functions that a loaded module exports, as the dynamic linker sees them. Owns no state.
 *
 * A search calls nothing of libc's, since a sanitizer's wrappers of strcmp and dl_iterate_phdr
 * crash when they are called before their own start-up.
 */
#pragma once

#include "base/common.h"

#include <link.h>

struct exports {
    uintptr_t bias;    /* a symbol's value plus this is its address */
    struct range code; /* with its constants: all that lies before its dynamic section */
    Elf64_Sym *symbols;
    const Elf64_Versym *versions; /* or NULL */
    const char *names;
    const struct gnu_hash *hash;
};

bool has_file_name(const struct link_map *module, const char *name);

/*
 * False if the module has no table in GNU's format. It must be linked at address 0, as a shared
 * library is and gVisor's vDSO is not.
 */
bool exports_of(const struct link_map *module, struct exports *exports);

/* The next function of this name, of which there is one for each version. Start with NULL. */
Elf64_Sym *exports_find(const struct exports *exports, const char *name, const Elf64_Sym *after);
/* What a call of its default version would run, or 0. */
uintptr_t exports_address(const struct exports *exports, const char *name);

/* The protection of the pages that hold a shared library's symbols, or PROT_NONE if not known. */
int exports_protection(const struct exports *exports);
