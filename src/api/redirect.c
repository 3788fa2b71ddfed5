#include "api/redirect.h"

#include "base/libc.h"
#include "base/os.h"
#include "unwind/exports.h"

#include <gnu/libc-version.h>
#include <sys/mman.h>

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
        if (exports_find(own, names[i], NULL) == NULL) {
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
        uintptr_t function = own->bias + exports_find(own, names[i], NULL)->st_value;
        for (Elf64_Sym *at = NULL; (at = exports_find(libc, names[i], at)) != NULL;) {
            at->st_value = function - libc->bias;
        }
    }
}

void redirect_libc(void)
{
    struct exports libc;
    struct exports own;
    /* Code that has run before us may hold a block of glibc's, and look its free up later. */
    if (libc_has_started() || !exports_of(gnu_get_libc_version(), &libc) ||
        !exports_of(names, &own)) {
        return;
    }
    struct range pages = pages_to_change(&libc, &own);
    if (range_size(pages) != 0 && os_protect(pages, libc.protection | PROT_WRITE)) {
        change(&libc, &own);
        os_protect(pages, libc.protection);
    }
}
