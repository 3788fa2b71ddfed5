#include "api/binding.h"

#include "base/libc.h"
#include "base/os.h"
#include "tools/symbols/exports.h"

#include <gnu/lib-names.h>
#include <sys/mman.h>

/* A static program has none. */
#pragma weak _DYNAMIC

/* NULL in a static program, and in a namespace of dlmopen, which has another libc. */
static const struct link_map *own_module(void)
{
    const struct link_map *module = _r_debug.r_map;
    while (module != NULL && module->l_ld != _DYNAMIC) {
        module = module->l_next;
    }
    return module;
}

/* False unless libc is this module, or was loaded after it. */
static bool find_libc_from(const struct link_map *module, struct exports *libc)
{
    while (module != NULL && !has_file_name(module, LIBC_SO)) {
        module = module->l_next;
    }
    return module != NULL && exports_of(module, libc);
}

void bind_us_to_libc(void)
{
    struct exports libc;
    if (own_module() == NULL || !find_libc_from(_r_debug.r_map, &libc)) {
        return;
    }
    uintptr_t call = exports_address(&libc, "syscall");
    uintptr_t read_clock = exports_address(&libc, "clock_gettime");
    if (call != 0 && read_clock != 0) {
        libc_calls = (struct libc_calls){(__typeof__(syscall) *)call,
                                         (__typeof__(clock_gettime) *)read_clock};
    }
}

/*
 * All that take or return a block; libc's others of that kind call these. The statistics stay
 * glibc's, so that a program can still see that glibc's heap is empty.
 */
static const char *const names[] = {
    "malloc",         "calloc",         "realloc",
    "free",           "cfree",          "memalign",
    "aligned_alloc",  "posix_memalign", "valloc",
    "pvalloc",        "__libc_malloc",  "__libc_calloc",
    "__libc_realloc", "__libc_free",    "__libc_memalign",
    "__libc_valloc",  "__libc_pvalloc", "malloc_usable_size",
};

/* The pages of libc's symbols for those names. Empty if one of ours is missing. */
static struct range pages_to_change(const struct exports *libc, const struct exports *own)
{
    struct range symbols = {0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (exports_address(own, names[i]) == 0) {
            return (struct range){0};
        }
        for (Elf64_Sym *at = NULL; (at = exports_find(libc, names[i], at)) != NULL;) {
            symbols = range_hull(symbols, range_at(at, sizeof *at));
        }
    }
    return range_outward(symbols, os_page_size());
}

static void change(const struct exports *libc, const struct exports *own)
{
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        for (Elf64_Sym *at = NULL; (at = exports_find(libc, names[i], at)) != NULL;) {
            at->st_value = exports_address(own, names[i]) - libc->bias;
        }
    }
}

void bind_libc_to_us(void)
{
    struct exports libc;
    struct exports own;
    /*
     * Code that has run before us may hold a block of glibc's, and look its free up later. A host
     * that loads us with dlopen certainly does, and its libc was loaded first.
     */
    if (libc_has_started() || !find_libc_from(own_module(), &libc) ||
        !exports_of(own_module(), &own)) {
        return;
    }
    struct range pages = pages_to_change(&libc, &own);
    int protection = exports_protection(&libc);
    if (range_size(pages) != 0 && protection != PROT_NONE &&
        os_protect(pages, protection | PROT_WRITE)) {
        change(&libc, &own);
        os_protect(pages, protection);
    }
}
