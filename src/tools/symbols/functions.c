#include "tools/symbols/functions.h"

#include "base/keep_errno.h"

void functions_visit(const struct module *module, function_visitor *visit, void *context)
{
    KEEP_ERRNO;
    struct elf_file file;
    if (elf_open(&file, module->file) && elf_is_build(&file, module->build.name)) {
        elf_visit_functions(&file, visit, context);
    }
    elf_close(&file);
}
