/*
 * Tells the code of C++'s standard library, whose templates lie among a module's own functions.
 * Owns a list of that code for each module, read at the start or at a plugin's first frame. Needs
 * no lock.
 */
#pragma once

#include "tools/symbols/module.h"

/* Call before the first stack is taken. Without it, no code is standard and no file is read. */
void standard_code_init(void);

bool is_standard_code(code_place place);
