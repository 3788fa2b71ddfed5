/*
 * This reads the modules' tables, and not the addresses that were resolved: in a program that is
 * not position-independent, those may be stubs that lead back to us.
 */
#include "api/cxx/census.h"

#include "api/cxx/loaded.h"

/* The longest function that is only a jump: a landing pad, and x86-64's jump through a pointer. */
enum { MAX_JUMP_SIZE = 10 };

struct count {
    struct census *census;
    bool has_libstdcxx;
    bool is_behind_us;
    bool is_runtime_ahead;
    bool has_adopted_plugin;
    bool is_defined[FORM_LIMIT];
};

static bool defines(const struct loaded *module, const char *name)
{
    return exports_find(&module->exports, name, NULL) != NULL;
}

static bool is_libstdcxx(const struct loaded *module, void *context)
{
    (void)context;
    return file_name_begins(module->path, "libstdc++");
}

/* libstdc++ and its users ask for its versions of the operators. libc++ and its users take any. */
static bool has_foreign_version(const struct count *count, const struct loaded *module,
                                const char *name)
{
    const char *version = count->has_libstdcxx ? exports_version(&module->exports, name) : NULL;
    return version != NULL && !file_name_begins(version, "GLIBCXX_") &&
           !file_name_begins(version, "CXXABI_");
}

/*
 * Whether the operators seem to be those of a static runtime, whose blocks are malloc's, as ours
 * are: each delete only passes the block on, and there is a new-handler for new to ask.
 */
static bool has_stock_operators(const struct loaded *module)
{
    for (enum form form = FORM_DELETE; form < FORM_LIMIT; form++) {
        const char *name = form_symbols[form];
        const Elf64_Sym *symbol = name != NULL ? exports_find(&module->exports, name, NULL) : NULL;
        if (symbol != NULL && symbol->st_size > MAX_JUMP_SIZE) {
            return false;
        }
    }
    return defines(module, "_ZSt15get_new_handlerv");
}

static bool may_replace(const struct count *count, const struct loaded *module)
{
    if (!count->is_behind_us || is_cxx_runtime(module->path)) {
        return true;
    }
    /* Another allocator's operators give way to ours, along with its malloc. */
    if (defines(module, "malloc")) {
        return false;
    }
    return !module->is_plugin || (!count->has_adopted_plugin && !has_stock_operators(module));
}

static void adopt(struct count *count, const struct loaded *module, enum form form,
                  uintptr_t address)
{
    count->census->has_replacement = true;
    count->census->displaced[form] = (any_function *)address;
    if (module->is_plugin) {
        count->has_adopted_plugin = true;
        count->census->plugin_to_keep = exports_is_nodelete(&module->exports) ? NULL : module->path;
    }
}

/* Of the modules that define a form, only the first counts. */
static void count_forms(struct count *count, const struct loaded *module)
{
    for (enum form form = 0; form < FORM_LIMIT; form++) {
        const char *name = count->is_defined[form] ? NULL : form_symbols[form];
        uintptr_t address = name != NULL ? exports_address(&module->exports, name) : 0;
        if (address == 0 || has_foreign_version(count, module, name)) {
            continue;
        }
        count->is_defined[form] = true;
        if (!count->is_behind_us) {
            count->census->has_replacement = true;
        } else if (!is_cxx_runtime(module->path)) {
            adopt(count, module, form, address);
        }
    }
}

#define TAKE_IF_FIRST(name)                                                                        \
    if (census->functions.name == NULL && defines(module, #name)) {                                \
        census->functions.name = (void *)exports_address(&module->exports, #name);                 \
        census->has_other_malloc = true;                                                           \
    }

/* libstdc++ calls aligned_alloc, and libc++ posix_memalign, so a program may replace only one. */
static void count_malloc(struct census *census, const struct loaded *module)
{
    TAKE_IF_FIRST(malloc)
    TAKE_IF_FIRST(free)
    TAKE_IF_FIRST(aligned_alloc)
    TAKE_IF_FIRST(posix_memalign)
    census->prefers_posix_memalign |=
        census->functions.posix_memalign != NULL && census->functions.aligned_alloc == NULL;
}

static bool count_module(const struct loaded *module, void *context)
{
    struct count *count = context;
    if (module->exports.dynamic == _DYNAMIC) {
        count->is_behind_us = true;
        return false;
    }
    if (!count->is_behind_us) {
        count->is_runtime_ahead |= is_cxx_runtime(module->path);
        count_malloc(count->census, module);
    }
    if (may_replace(count, module)) {
        count_forms(count, module);
    }
    return false;
}

void census_take(struct census *census)
{
    *census = (struct census){0};
    struct count count = {.census = census, .has_libstdcxx = loaded_visit(is_libstdcxx, NULL)};
    loaded_visit(count_module, &count);
    /* A runtime that came with us resolves names as we do, even under RTLD_DEEPBIND. */
    if (!count.is_runtime_ahead) {
        census->functions = (struct process_malloc){0};
    }
}
