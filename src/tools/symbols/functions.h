/* One pass over the functions of a module, which keeps nothing. Owns no state. */
#pragma once

#include "tools/symbols/elf_file.h"
#include "tools/symbols/module.h"

/* Visits none unless the file is still the loaded build. */
void functions_visit(const struct module *module, function_visitor *visit, void *context);
/* Only those that it exports, for which no file is opened. It must still be loaded. */
void functions_visit_exported(const struct module *module, function_visitor *visit, void *context);
