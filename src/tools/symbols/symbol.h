/*
 * Names the function at a place in code, from the symbol table in its module's file. Unlike dladdr,
 * this takes none of the dynamic linker's locks, and knows static functions. Needs no lock.
 */
#pragma once

#include "tools/symbols/module.h"

/*
 * The name as the linker spells it, or NULL. It comes only from the build that was loaded. If
 * another has taken that one's place, this also marks the module's path.
 */
const char *symbol_at(code_place place);
