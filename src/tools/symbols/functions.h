/* One pass over the functions in a module's file, which keeps nothing of it. Owns no state. */
#pragma once

#include "tools/symbols/elf_file.h"
#include "tools/symbols/module.h"

/* Visits none unless the file is still the loaded build. */
void functions_visit(const struct module *module, function_visitor *visit, void *context);
