#include "tools/symbols/functions.h"

#include "base/keep_errno.h"
#include "tools/symbols/exports.h"

void functions_visit(const struct module *module, function_visitor *visit, void *context)
{
    KEEP_ERRNO;
    struct elf_file file;
    if (elf_open(&file, module->file) && elf_is_build(&file, module->build.name)) {
        elf_visit_functions(&file, visit, context);
    }
    elf_close(&file);
}

void functions_visit_exported(const struct module *module, function_visitor *visit, void *context)
{
    const struct link_map loaded = {.l_addr = module->bias,
                                    .l_name = (char *)module->loaded_as,
                                    .l_ld = (Elf64_Dyn *)module->dynamic};
    struct exports exports;
    size_t count = exports_of(&loaded, &exports) ? exports_count(&exports) : 0;
    for (size_t i = 0; i < count; i++) {
        elf_visit_symbol(&exports.symbols[i], exports.names, visit, context);
    }
}
