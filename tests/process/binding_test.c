/* Code that looks for the malloc family in libc, and not in the whole process. */
#include "support/process.h"
#include "support/test.h"

#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <gnu/lib-names.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void *in_libc(const char *name)
{
    return dlsym(dlopen(LIBC_SO, RTLD_NOW), name);
}

static bool glibc_heap_is_empty(void)
{
    struct mallinfo2 (*statistics)(void) = in_libc("mallinfo2");
    return statistics().arena == 0;
}

static void trade_with_plugin(int binding)
{
    void *plugin = dlopen(PLUGIN_PATH, binding | RTLD_DEEPBIND);
    REQUIRE(plugin != NULL);
    char *(*append)(char *, const char *) = dlsym(plugin, "plugin_append");
    void (*plugin_free)(void *) = dlsym(plugin, "plugin_free");

    char *text = append(strdup("from the host"), " and the plugin");
    REQUIRE(strcmp(text, "from the host and the plugin") == 0);
    plugin_free(text);
    free(append(NULL, "from the plugin"));
    REQUIRE(glibc_heap_is_empty());
}

CHILD_TEST(blocks_pass_both_ways_with_a_deeply_bound_plugin)
{
    trade_with_plugin(RTLD_NOW);
}

CHILD_TEST(so_they_do_if_it_is_bound_lazily)
{
    trade_with_plugin(RTLD_LAZY);
}

TEST(the_handle_of_libc_leads_to_every_function_that_takes_or_returns_a_block)
{
    static const char *const names[] = {
        "malloc",        "calloc",         "realloc",        "free",        "memalign",
        "aligned_alloc", "posix_memalign", "valloc",         "pvalloc",     "malloc_usable_size",
        "__libc_malloc", "__libc_calloc",  "__libc_realloc", "__libc_free", "__libc_memalign",
        "__libc_valloc", "__libc_pvalloc"};
    void *ours = dlopen(LIBRARY_PATH, RTLD_NOW | RTLD_NOLOAD);
    assert_non_null(ours);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        assert_non_null(in_libc(names[i]));
        assert_ptr_equal(in_libc(names[i]), dlsym(ours, names[i]));
    }
}

CHILD_TEST(malloc_trim_of_libc_trims_our_heap)
{
    enum { SIZE = 1 << 20 };
    int (*tune)(int, int) = in_libc("mallopt");
    int (*trim)(size_t) = in_libc("malloc_trim");
    REQUIRE(tune == mallopt && tune(M_TRIM_THRESHOLD, 64 * SIZE) == 1);
    void *blocks[SIZE / 1000 * 8];
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) {
        blocks[i] = memset(malloc(1000), 'x', 1000);
    }
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) {
        free(blocks[i]);
    }
    size_t before = resident_bytes();
    REQUIRE(trim(0) == 1);
    REQUIRE(resident_bytes() + 4 * (size_t)SIZE < before);
}

static bool is_left_to_libc(const char *name)
{
    Dl_info place;
    return dladdr(in_libc(name), &place) != 0 && strstr(place.dli_fname, LIBC_SO) != NULL;
}

static int use_with_symbols_kept(void)
{
    REQUIRE(is_left_to_libc("malloc") && is_left_to_libc("free") && is_left_to_libc("malloc_trim"));
    free(strdup("from libc"));
    REQUIRE(glibc_heap_is_empty());
    return 0;
}

CHILD_TEST(an_option_leaves_the_symbols_as_they_are_and_we_still_serve_the_process)
{
    exec_self("kept", "MYMALLOC_LIBC_SYMBOLS=keep");
}

CHILD_TEST(reallocarray_of_libc_passes_the_call_on)
{
    void *(*resize)(void *, size_t, size_t) = in_libc("reallocarray");
    free(resize(malloc(10), 100, 100));
    REQUIRE(glibc_heap_is_empty());
}

TEST(the_symbols_of_libc_are_read_only_again)
{
    Dl_info place;
    void *symbol = NULL;
    assert_true(dladdr1(in_libc("mallinfo2"), &place, &symbol, RTLD_DL_SYMENT));
    /* The kernel is asked to write one byte back, which changes nothing if it can. */
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], symbol, 1), 1);
    assert_int_equal(read(ends[0], symbol, 1), -1);
}

/* The dynamic linker leaves the addresses in a read-only dynamic section as they were linked. */
static int copy_with_read_only_dynamic_section(const char *path)
{
    static _Alignas(Elf64_Ehdr) char image[1 << 20];
    ssize_t size = read(open(path, O_RDONLY), image, sizeof image);
    const Elf64_Ehdr *file = (const Elf64_Ehdr *)image;
    Elf64_Phdr *segments = (Elf64_Phdr *)(image + file->e_phoff);
    for (size_t i = 0; i < file->e_phnum; i++) {
        segments[i].p_flags = segments[i].p_type == PT_DYNAMIC ? PF_R : segments[i].p_flags;
    }
    int copy = memfd_create("library", 0);
    REQUIRE(size > 0 && write(copy, image, (size_t)size) == size);
    return copy;
}

CHILD_TEST(it_starts_beside_a_module_that_is_laid_out_like_the_vdso_of_gvisor)
{
    char preload[64];
    snprintf(preload, sizeof preload, "LD_PRELOAD=/proc/self/fd/%d",
             copy_with_read_only_dynamic_section(HIGH_LIBRARY_PATH));
    exec_self("beside", preload);
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "beside") == 0) {
        return dlsym(RTLD_DEFAULT, "plugin_free") == NULL || in_libc("free") != (void *)free;
    }
    if (argc == 2 && strcmp(argv[1], "kept") == 0) {
        return use_with_symbols_kept();
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_pass_both_ways_with_a_deeply_bound_plugin),
        cmocka_unit_test(so_they_do_if_it_is_bound_lazily),
        cmocka_unit_test(the_handle_of_libc_leads_to_every_function_that_takes_or_returns_a_block),
        cmocka_unit_test(malloc_trim_of_libc_trims_our_heap),
        cmocka_unit_test(an_option_leaves_the_symbols_as_they_are_and_we_still_serve_the_process),
        cmocka_unit_test(reallocarray_of_libc_passes_the_call_on),
        cmocka_unit_test(the_symbols_of_libc_are_read_only_again),
        cmocka_unit_test(it_starts_beside_a_module_that_is_laid_out_like_the_vdso_of_gvisor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
