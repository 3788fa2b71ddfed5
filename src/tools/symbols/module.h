/*
 * The program and its libraries. A module is remembered for ever, so that a stack can still be told
 * after a dlclose. Looking up needs no lock; additions take the store's.
 */
#pragma once

#include "tools/symbols/build.h"
#include "tools/symbols/machine.h"

struct module {
    struct range range;
    uintptr_t bias;              /* what loading added to the addresses in its file */
    const uint8_t *unwind_table; /* its .eh_frame_hdr, or NULL */
    const void *dynamic;         /* its dynamic section, or NULL */
    unsigned number;
    bool permanent;            /* loaded with the program, and so never unloaded */
    _Atomic bool is_displaced; /* it was unloaded, and another has been seen at its addresses */

    const char *loaded_as;    /* the dynamic linker's name for it */
    const char *file;         /* the same, made absolute */
    const char *_Atomic path; /* the same for reports; see symbol_at */
    struct build build;
    const void *id_place; /* where its build id begins, if that is in its first page */
    uint64_t id_opening;
    struct symbols *_Atomic symbols;
};

/* A place in code: a module's number above ADDRESS_BITS, and the address in its file below. */
typedef uint64_t code_place;

/* Takes note of the modules that are loaded now, as permanent. */
void modules_init(void);

/* The module that holds this address now. One with an empty range stands in for none. */
struct module *module_at(uintptr_t address);

/* Modules are numbered from 1 up to, but without, the count. */
unsigned module_count(void);
const struct module *module_numbered(unsigned number);

/* The path of the program's file, or "??". */
const char *module_program_path(void);

/* The allocator's own shared object. Empty if the allocator is linked into the program. */
struct range module_own_range(void);

static inline code_place place_in(const struct module *module, uintptr_t address)
{
    return (code_place)module->number << ADDRESS_BITS | (address - module->bias);
}

static inline uintptr_t place_offset(code_place place)
{
    return place & (((code_place)1 << ADDRESS_BITS) - 1);
}

struct module *place_module(code_place place);
