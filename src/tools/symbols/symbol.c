#include "tools/symbols/symbol.h"

#include "base/guarded.h"
#include "tools/symbols/elf_file.h"

#include <string.h>

struct symbols {
    struct elf_file file; /* it stays mapped, since the names point into it */
    struct array functions;
    char marked_path[]; /* for a module whose file has been replaced */
};

static void mark_as_replaced(struct module *module, struct symbols *symbols)
{
    size_t length = strlen(module->file);
    memcpy(symbols->marked_path, module->file, length);
    memcpy(symbols->marked_path + length, REPLACED_MARK, sizeof REPLACED_MARK);
    module->path = symbols->marked_path;
}

static bool keep_if_loaded_build(struct elf_file *file, const struct module *module)
{
    if (!elf_is_build(file, module->build.name)) {
        elf_close(file);
    }
    return file->bytes != NULL;
}

static bool open_loaded_build(struct module *module, struct symbols *symbols)
{
    if (elf_open(&symbols->file, module->file)) {
        if (keep_if_loaded_build(&symbols->file, module)) {
            return true;
        }
        mark_as_replaced(module, symbols);
    }
    /* The kernel keeps the program's own file within reach, whatever became of its name. */
    return module->file == module_program_path() &&
           elf_open(&symbols->file, "/proc/thread-self/exe") &&
           keep_if_loaded_build(&symbols->file, module);
}

/* Two threads that report at once may both read the file, which wastes only memory. */
static struct symbols *symbols_of(struct module *module)
{
    if (module->symbols == NULL) {
        struct symbols *symbols =
            guarded_map(sizeof *symbols + strlen(module->file) + sizeof REPLACED_MARK);
        if (symbols == NULL) {
            return NULL;
        }
        if (open_loaded_build(module, symbols)) {
            symbols->functions = ARRAY_OF(struct function);
            elf_add_functions(&symbols->file, &symbols->functions);
        }
        module->symbols = symbols;
    }
    return module->symbols;
}

/*
 * Once a plugin is unloaded, its file may be written in place, under our mapping. And without an
 * id, a new build that is loaded in its place cannot be told from it.
 */
static bool has_lost_its_names(const struct module *plugin, const struct symbols *symbols)
{
    enum file_change change = elf_change_at(&symbols->file, plugin->file);
    return change == FILE_OVERWRITTEN || (change == FILE_REPLACED && plugin->id_place == NULL);
}

const char *symbol_at(code_place place)
{
    struct module *module = place_module(place);
    struct symbols *symbols = module->number != 0 ? symbols_of(module) : NULL;
    if (symbols == NULL || symbols->functions.count == 0) {
        return NULL;
    }
    if (!module->permanent && has_lost_its_names(module, symbols)) {
        mark_as_replaced(module, symbols);
        return NULL;
    }
    const struct function *function = function_at(&symbols->functions, place_offset(place));
    return function != NULL ? function->name : NULL;
}
