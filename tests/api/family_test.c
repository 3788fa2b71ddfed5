/* The edge cases of the exported functions. */
#include "api/family.h"
#include "support/test.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

/* The sizes are impossible on purpose. */
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Walloc-size-larger-than="
#pragma GCC diagnostic ignored "-Wuse-after-free"
#endif

static const size_t sizes[] = {1, 24, 25, 1000, 5000, 128 * KIB - 1, 128 * KIB, 3 * MIB};
static volatile size_t impossible[] = {SIZE_MAX,        SIZE_MAX - 15, SIZE_MAX - 4096, PTRDIFF_MAX,
                                       (size_t)1 << 63, 1UL << 58,     1UL << 56};

#define assert_fails_with(call, error)                                                             \
    do {                                                                                           \
        errno = 0;                                                                                 \
        assert_null(call);                                                                         \
        assert_int_equal(errno, error);                                                            \
    } while (0)

TEST(this_program_and_glibc_run_on_the_library)
{
    Dl_info info;
    assert_true(dladdr(dlsym(RTLD_DEFAULT, "malloc"), &info));
    assert_non_null(strstr(info.dli_fname, "libmymalloc"));
    free(strdup("a block of glibc's own would be refused"));
}

TEST(size_zero_gives_a_unique_block)
{
    void *blocks[] = {malloc(0), realloc(NULL, 0), calloc(0, 5), calloc(5, 0), memalign(MIB, 0)};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        assert_non_null(blocks[i]);
        for (size_t j = 0; j < i; j++) {
            assert_ptr_not_equal(blocks[i], blocks[j]);
        }
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        free(blocks[i]);
    }
}

TEST(null_is_harmless)
{
    free(NULL);
    free_sized(NULL, 10);
    free_aligned_sized(NULL, 64, 64);
    assert_int_equal(malloc_usable_size(NULL), 0);
}

TEST(realloc_to_zero_frees_and_returns_null)
{
    size_t before = mallinfo2().uordblks;
    assert_null(realloc(malloc(100), 0));
    assert_null(reallocarray(malloc(100), 0, 10));
    assert_int_equal(mallinfo2().uordblks, before);
}

TEST(realloc_to_the_same_size_returns_the_block_with_every_usable_byte)
{
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        size_t size = sizes[i / 2];
        char *block = i % 2 == 0 ? malloc(size) : memalign(MIB, size);
        size_t usable = malloc_usable_size(block);
        memset(block, 'x', usable);
        assert_ptr_equal(realloc(block, size), block);
        assert_int_equal(malloc_usable_size(block), usable);
        block = realloc(block, 2 * usable);
        assert_true(is_filled_with(block, 'x', usable));
        free(block);
    }
}

TEST(impossible_sizes_give_null_and_enomem)
{
    for (size_t i = 0; i < COUNT_OF(impossible); i++) {
        size_t size = impossible[i];
        void *untouched = &size;
        assert_fails_with(malloc(size), ENOMEM);
        assert_fails_with(calloc(1, size), ENOMEM);
        assert_fails_with(calloc(size, 1U << 16), ENOMEM);
        assert_fails_with(realloc(NULL, size), ENOMEM);
        assert_fails_with(aligned_alloc(4096, size), ENOMEM);
        assert_fails_with(memalign(MIB, size), ENOMEM);
        assert_fails_with(valloc(size), ENOMEM);
        assert_fails_with(pvalloc(size), ENOMEM);
        assert_int_equal(posix_memalign(&untouched, 64, size), ENOMEM);
        assert_ptr_equal(untouched, &size);
    }
    assert_fails_with(aligned_alloc(impossible[4], 1), ENOMEM);
    assert_fails_with(memalign(impossible[6], 1), ENOMEM);
}

TEST(a_failed_realloc_leaves_the_block_intact)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        char *block = memset(malloc(sizes[i]), 'x', sizes[i]);
        for (size_t j = 0; j < COUNT_OF(impossible); j++) {
            assert_fails_with(realloc(block, impossible[j]), ENOMEM);
            assert_fails_with(reallocarray(block, impossible[j], 1U << 16), ENOMEM);
        }
        assert_true(is_filled_with(block, 'x', sizes[i]));
        free(block);
    }
}

TEST(success_keeps_errno)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        errno = EDOM;
        free(realloc(calloc(1, sizes[i]), 2 * sizes[i]));
        assert_int_equal(errno, EDOM);
    }
}

TEST(every_power_of_two_is_an_alignment)
{
    for (size_t alignment = 1; alignment <= 256 * MIB; alignment *= 2) {
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            void *blocks[3] = {aligned_alloc(alignment, sizes[i]), memalign(alignment, sizes[i])};
            assert_int_equal(posix_memalign(&blocks[2], max_size(alignment, 8), sizes[i]), 0);
            for (size_t j = 0; j < COUNT_OF(blocks); j++) {
                assert_int_equal((uintptr_t)blocks[j] % max_size(alignment, 16), 0);
                assert_true(malloc_usable_size(blocks[j]) >= sizes[i]);
                ((char *)blocks[j])[sizes[i] - 1] = 1;
                free(blocks[j]);
            }
        }
    }
}

TEST(each_function_has_its_own_rule_for_a_bad_alignment)
{
    static volatile size_t bad[] = {0, 3, 24, 4097};
    void *block = NULL;
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_int_equal(posix_memalign(&block, bad[i], 8), EINVAL);
        assert_fails_with(aligned_alloc(bad[i], 8), EINVAL);
    }
    assert_int_equal(posix_memalign(&block, 4, 8), EINVAL);
    assert_null(block);
    assert_fails_with(memalign(impossible[0], 8), EINVAL);
    block = memalign(bad[3], 8);
    assert_int_equal((uintptr_t)block % 8192, 0);
    free(block);
}

TEST(valloc_aligns_to_a_page_and_pvalloc_fills_it)
{
    size_t page = (size_t)getpagesize();
    void *blocks[] = {valloc(1), pvalloc(page + 1)};
    assert_int_equal(((uintptr_t)blocks[0] | (uintptr_t)blocks[1]) % page, 0);
    assert_true(malloc_usable_size(blocks[1]) >= 2 * page);
    free(blocks[0]);
    free(blocks[1]);
}

TEST(calloc_clears_memory_that_was_used)
{
    for (size_t i = 0; i < 20 * COUNT_OF(sizes); i++) {
        size_t size = sizes[i / 20];
        char *block = calloc(size, 1);
        assert_true(is_filled_with(block, 0, size));
        free(memset(block, 'x', size));
    }
}

TEST(the_aliases_share_one_heap)
{
    void *(*libc_malloc)(size_t) = dlsym(RTLD_DEFAULT, "__libc_malloc");
    void (*old_free)(void *) = dlsym(RTLD_DEFAULT, "cfree");
    size_t before = mallinfo2().uordblks;
    void *block = libc_malloc(100);
    assert_true(mallinfo2().uordblks > before);
    old_free(block);
    assert_int_equal(mallinfo2().uordblks, before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(this_program_and_glibc_run_on_the_library),
        cmocka_unit_test(size_zero_gives_a_unique_block),
        cmocka_unit_test(null_is_harmless),
        cmocka_unit_test(realloc_to_zero_frees_and_returns_null),
        cmocka_unit_test(realloc_to_the_same_size_returns_the_block_with_every_usable_byte),
        cmocka_unit_test(impossible_sizes_give_null_and_enomem),
        cmocka_unit_test(a_failed_realloc_leaves_the_block_intact),
        cmocka_unit_test(success_keeps_errno),
        cmocka_unit_test(every_power_of_two_is_an_alignment),
        cmocka_unit_test(each_function_has_its_own_rule_for_a_bad_alignment),
        cmocka_unit_test(valloc_aligns_to_a_page_and_pvalloc_fills_it),
        cmocka_unit_test(calloc_clears_memory_that_was_used),
        cmocka_unit_test(the_aliases_share_one_heap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
