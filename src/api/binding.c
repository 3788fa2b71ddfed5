#include "api/binding.h"

#include "api/direct/calls.h"
#include "base/libc.h"
#include "base/options/options.h"
#include "base/os.h"
#include "tools/symbols/exports.h"

#include <gnu/lib-names.h>
#include <sys/mman.h>

/* A static program has none. */
#pragma weak _DYNAMIC

_Atomic bool is_bound_to_libc;

static struct exports libc;
/* Set only if this module was loaded before libc. */
static const struct link_map *own_module;

/* False in a static program, and in a namespace of dlmopen, which has another libc. */
static bool find_modules(void)
{
    const struct link_map *ours = NULL;
    bool has_libc = false;
    for (const struct link_map *at = _r_debug.r_map; at != NULL; at = at->l_next) {
        if (at->l_ld == _DYNAMIC) {
            ours = at;
        } else if (!has_libc && has_file_name(at, LIBC_SO) && exports_of(at, &libc)) {
            has_libc = true;
            own_module = ours;
        }
    }
    return ours != NULL && has_libc;
}

void bind_us_to_libc_now(void)
{
    STORE(is_bound_to_libc, true);
    if (find_modules() && direct_calls_bind != NULL) {
        direct_calls_bind(&libc);
    }
}

/*
 * All that take or return a block, and those that trim or tune the heap; libc's others of that kind
 * call these. The statistics stay glibc's, so that a program can still see that glibc's heap is
 * empty.
 */
static const char *const names[] = {
    "malloc",         "calloc",         "realloc",
    "free",           "cfree",          "memalign",
    "aligned_alloc",  "posix_memalign", "valloc",
    "pvalloc",        "__libc_malloc",  "__libc_calloc",
    "__libc_realloc", "__libc_free",    "__libc_memalign",
    "__libc_valloc",  "__libc_pvalloc", "malloc_usable_size",
    "malloc_trim",    "mallopt",        "__libc_mallopt",
};

/* glibc has at most two versions of any of them. */
enum { MAX_CHANGES = 2 * COUNT_OF(names) };

struct plan {
    struct change {
        Elf64_Sym *symbol;
        uintptr_t function;
    } changes[MAX_CHANGES];
    size_t count;
    struct range symbols; /* holds all that change */
};

/* False unless every name can be redirected, since a part of them would mix two heaps. */
static bool make_plan(struct plan *plan, const struct exports *own)
{
    plan->count = 0;
    plan->symbols = (struct range){0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        uintptr_t function = exports_address(own, names[i]);
        for (Elf64_Sym *at = NULL; (at = exports_find(&libc, names[i], at)) != NULL;) {
            if (function == 0 || plan->count == MAX_CHANGES ||
                ELF64_ST_TYPE(at->st_info) != STT_FUNC) {
                return false;
            }
            plan->changes[plan->count++] = (struct change){at, function};
            plan->symbols = range_hull(plan->symbols, range_at(at, sizeof *at));
        }
    }
    return plan->count != 0;
}

void bind_libc_to_us(void)
{
    if (options.libc_symbols == LIBC_SYMBOLS_KEEP) {
        return;
    }
    struct exports own;
    struct plan plan;
    /*
     * Code that has run before us may hold a block of glibc's, and look its free up later. A host
     * that loads us with dlopen certainly does, and its libc was loaded first.
     */
    if (libc_has_started() || own_module == NULL || !exports_of(own_module, &own) ||
        !make_plan(&plan, &own)) {
        return;
    }
    struct range pages = range_outward(plan.symbols, os_page_size());
    int protection = exports_protection(&libc);
    if (protection != PROT_NONE && os_protect(pages, protection | PROT_WRITE)) {
        for (size_t i = 0; i < plan.count; i++) {
            plan.changes[i].symbol->st_value = plan.changes[i].function - libc.bias;
        }
        os_protect(pages, protection);
    }
}
