/*
 * This reads the modules' tables, and not the addresses that were resolved: in a program that is
 * not position-independent, those may be stubs that lead back to us.
 */
#include "api/cxx/role.h"

#include "api/binding.h"
#include "api/dispatch.h"
#include "api/family.h"
#include "base/keep_errno.h"
#include "tools/symbols/exports.h"

#include <dlfcn.h>

_Atomic enum role operators_role;
any_function *_Atomic displaced_forms[FORM_LIMIT];

/* Those after it may have come by dlopen. NULL until our constructor, when none has. */
static const struct link_map *last_permanent_module;

struct census {
    bool is_behind_us;
    bool is_among_plugins;
    bool is_defined[FORM_LIMIT];
    bool has_replacement;
    bool has_other_malloc;
    const char *plugin; /* whose operators we displaced */
};

__attribute__((constructor)) static void note_permanent_modules(void)
{
    const struct link_map *last = _r_debug.r_map;
    while (is_the_process_allocator() && last->l_next != NULL) {
        last = last->l_next;
    }
    last_permanent_module = last;
}

static bool defines_malloc(const struct exports *module)
{
    return exports_find(module, "malloc", NULL) != NULL ||
           exports_find(module, "free", NULL) != NULL ||
           exports_find(module, "aligned_alloc", NULL) != NULL;
}

/* Of the modules that define a form, only the first counts. */
static void count_forms(struct census *census, const struct exports *module, const char *path)
{
    for (enum form form = 0; form < FORM_LIMIT; form++) {
        bool is_open = form_symbols[form] != NULL && !census->is_defined[form];
        uintptr_t address = is_open ? exports_address(module, form_symbols[form]) : 0;
        census->is_defined[form] |= address != 0;
        if (address != 0 && !census->is_behind_us) {
            census->has_replacement = true;
        } else if (address != 0 && !is_cxx_runtime(path)) {
            census->has_replacement = true;
            census->plugin = census->is_among_plugins ? path : NULL;
            STORE(displaced_forms[form], (any_function *)address);
        }
    }
}

/* A plugin's operators serve the runtime that it brings along, and otherwise only itself. */
static bool may_replace(const struct census *census, const struct exports *module, const char *path)
{
    return !census->is_behind_us || !census->is_among_plugins || is_cxx_runtime(path) ||
           (census->plugin == NULL && exports_needs(module, is_cxx_runtime));
}

/* Runs once within dl_iterate_phdr, whose lock keeps the modules still and other threads out. */
static int take_census(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)object;
    (void)size;
    struct census *census = context;
    if (operators_role != ROLE_UNSETTLED) {
        return 1;
    }
    for (const struct link_map *at = _r_debug.r_map; at != NULL; at = at->l_next) {
        struct exports module;
        if (at->l_ld == _DYNAMIC) {
            census->is_behind_us = true;
        } else if (exports_of(at, &module) && may_replace(census, &module, at->l_name)) {
            census->has_other_malloc |= !census->is_behind_us && defines_malloc(&module);
            count_forms(census, &module, at->l_name);
        }
        census->is_among_plugins |= at == last_permanent_module;
    }
    enum role role = census->has_replacement ? ROLE_FORWARD : ROLE_SERVE;
    operators_role = census->has_other_malloc ? ROLE_FORWARD_TO_MALLOC : role;
    return 1;
}

static COLD void settle(void)
{
    bind_us_to_libc();
    KEEP_ERRNO;
    struct census census = {0};
    dl_iterate_phdr(take_census, &census);
    if (operators_role == ROLE_SERVE) {
        dispatch_open_new();
    }
    /* The dynamic linker too keeps a plugin for good once the runtime is bound to it. */
    if (census.plugin != NULL) {
        dlopen(census.plugin, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    }
}

enum role role_settle(void)
{
    if (operators_role == ROLE_UNSETTLED) {
        settle();
    }
    return operators_role;
}
