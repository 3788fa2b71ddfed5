/*
 * What a loaded module exports and imports, as the dynamic linker sees it. Owns no state.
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
    const Elf64_Dyn *dynamic;
    Elf64_Sym *symbols;
    const Elf64_Versym *versions; /* or NULL */
    const char *names;
    const struct gnu_hash *hash; /* or NULL, and then the older kind serves */
    const struct sysv_hash *old_hash;
};

bool has_file_name(const struct link_map *module, const char *name);
bool file_name_begins(const char *path, const char *start);

/* False for the vDSO, and for a module without tables. */
bool exports_of(const struct link_map *module, struct exports *exports);
bool exports_of_object(const struct dl_phdr_info *object, struct exports *exports);

/* How many symbols it has, those that it only imports too. */
size_t exports_count(const struct exports *exports);

/* The next definition of this name, of which there is one for each version. Start with NULL. */
Elf64_Sym *exports_find(const struct exports *exports, const char *name, const Elf64_Sym *after);
/* What a call of its default version would run, or where the variable is, or 0. */
uintptr_t exports_address(const struct exports *exports, const char *name);
/* The name of that version, or NULL if the definition has none. */
const char *exports_version(const struct exports *exports, const char *name);

/*
 * Where the module's own references to this name lead, or 0 if it has none. Until a lazy one is
 * first called, it leads into the module itself.
 */
uintptr_t exports_binding(const struct exports *exports, const char *name);

/* Whether it was linked with -z nodelete, so that dlclose leaves it loaded. */
bool exports_is_nodelete(const struct exports *exports);

/* The protection of the pages that hold a shared library's symbols, or PROT_NONE if not known. */
int exports_protection(const struct exports *exports);
