/*
 * Names the function at a place in code, from the symbol table in its module's file. Unlike dladdr,
 * this takes none of the dynamic linker's locks, and knows static functions. Needs no lock.
 */
#pragma once

#include "tools/symbols/module.h"

/* The name as the linker spells it, or NULL. */
const char *symbol_at(code_place place);
