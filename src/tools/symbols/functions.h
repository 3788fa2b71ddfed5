/* One pass over the functions in a module's file, which keeps nothing of it. Owns no state. */
#pragma once

#include "tools/symbols/elf_file.h"
#include "tools/symbols/module.h"

typedef void function_visitor(const struct function *function, void *context);

/* Visits none unless the file is still the loaded build. One that is exported may come twice. */
void functions_visit(const struct module *module, function_visitor *visit, void *context);
