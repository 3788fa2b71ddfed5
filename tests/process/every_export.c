#include "process/every_export.h"

#include "mymalloc.h"
#include "mymalloc/heap.h"
#include "mymalloc/region.h"
#include "support/test.h"

#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

void cfree(void *block);
void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_reallocarray(void *block, size_t count, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void *__libc_valloc(size_t size);
void *__libc_pvalloc(size_t size);
void __libc_free(void *block);
int __libc_mallopt(int parameter, int value);
struct mallinfo __libc_mallinfo(void);

static void (*announce)(const char *name);

/* Arguments must hold no CALL, which would be announced last but finish first. */
#define TEXT(name) #name
#define CALL(function, ...) (announce(TEXT(function)), function(__VA_ARGS__))

static void call_family(size_t size)
{
    void *block = CALL(malloc, size);
    REQUIRE(CALL(malloc_usable_size, block) >= size);
    block = CALL(realloc, block, 2 * size);
    block = CALL(reallocarray, block, 3, size);
    CALL(free, block);
    block = CALL(calloc, 1, size);
    CALL(free_sized, block, size);
    block = CALL(aligned_alloc, 64, size);
    CALL(free_aligned_sized, block, 64, size);
    REQUIRE(CALL(posix_memalign, &block, 64, size) == 0);
    CALL(cfree, block);

    block = CALL(__libc_malloc, size);
    block = CALL(__libc_realloc, block, 2 * size);
    block = CALL(__libc_reallocarray, block, 3, size);
    CALL(__libc_free, block);
    free(CALL(__libc_calloc, 1, size));
    free(CALL(memalign, 64, size));
    free(CALL(__libc_memalign, 64, size));
    free(CALL(valloc, size));
    free(CALL(__libc_valloc, size));
    free(CALL(pvalloc, size));
    free(CALL(__libc_pvalloc, size));
}

/* Each takes up to three words, and ignores those that it has no use for. */
static void *call_operator(const char *symbol, uintptr_t first, size_t second, size_t third)
{
    announce(symbol);
    return ((void *(*)(uintptr_t, size_t, size_t))dlsym(RTLD_DEFAULT, symbol))(first, second,
                                                                               third);
}

static void call_operators(void)
{
    /* One number serves as both the size and the alignment, wherever a form takes them. */
    enum { SIZE = 64 };
    static const char *const pairs[][2] = {
        {"_Znwm", "_ZdlPv"},
        {"_Znwm", "_ZdlPvm"},
        {"_ZnwmRKSt9nothrow_t", "_ZdlPvRKSt9nothrow_t"},
        {"_ZnwmSt11align_val_t", "_ZdlPvSt11align_val_t"},
        {"_ZnwmSt11align_val_t", "_ZdlPvmSt11align_val_t"},
        {"_ZnwmSt11align_val_tRKSt9nothrow_t", "_ZdlPvSt11align_val_tRKSt9nothrow_t"},
        {"_Znam", "_ZdaPv"},
        {"_Znam", "_ZdaPvm"},
        {"_ZnamRKSt9nothrow_t", "_ZdaPvRKSt9nothrow_t"},
        {"_ZnamSt11align_val_t", "_ZdaPvSt11align_val_t"},
        {"_ZnamSt11align_val_t", "_ZdaPvmSt11align_val_t"},
        {"_ZnamSt11align_val_tRKSt9nothrow_t", "_ZdaPvSt11align_val_tRKSt9nothrow_t"},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        void *block = call_operator(pairs[i][0], SIZE, SIZE, 0);
        call_operator(pairs[i][1], (uintptr_t)block, SIZE, SIZE);
    }
}

static void call_global_heap(void)
{
    REQUIRE(CALL(heap_setup, ) == 0);
    void *block = CALL(heap_malloc, 10);
    block = CALL(heap_realloc, block, 1 << 20);
    REQUIRE(CALL(get_pointer_type, block) == pointer_valid);
    CALL(heap_free, block);
    REQUIRE(CALL(heap_calloc, 2, 3) != NULL);
    REQUIRE(CALL(heap_get_largest_used_block_size, ) == 6);
    REQUIRE(CALL(heap_validate, ) == 0);
    CALL(heap_clean, );
}

/* Both callbacks hold a cancellation point, as one that prints would. */
static void log_line(__attribute__((unused)) void *context,
                     __attribute__((unused)) enum mymalloc_region_status status,
                     __attribute__((unused)) const char *line)
{
    pthread_testcancel();
}

static void *grow(__attribute__((unused)) void *context, intptr_t increment)
{
    static char pool[1 << 20];
    static intptr_t used;
    pthread_testcancel();
    used += increment;
    REQUIRE(used <= (intptr_t)sizeof pool);
    return pool + used - increment;
}

static void call_regions(void)
{
    static char buffer[1024];
    struct mymalloc_region_stats stats;
    REQUIRE(CALL(mymalloc_region_create, buffer, sizeof buffer, 0) != NULL);
    struct mymalloc_region *region = CALL(mymalloc_region_create_growing, grow, NULL, 0);
    CALL(mymalloc_region_set_log, region, log_line, NULL);
    void *block = CALL(mymalloc_region_allocate, region, 10);
    block = CALL(mymalloc_region_resize, region, block, 100000);
    REQUIRE(CALL(mymalloc_region_classify, region, block) == MYMALLOC_REGION_ADDRESS_BLOCK);
    CALL(mymalloc_region_allocate_zeroed, region, 2, 3);
    CALL(mymalloc_region_dump, region, log_line, NULL);
    CALL(mymalloc_region_get_stats, region, &stats, sizeof stats);
    CALL(mymalloc_region_free, region, block);
    CALL(mymalloc_region_validate, region);
    CALL(mymalloc_region_reset, region);
    REQUIRE(CALL(mymalloc_region_destroy, region) == MYMALLOC_REGION_OK);
}

static void call_inspection(FILE *stream)
{
    struct mymalloc_stats stats;
    CALL(mallopt, M_TOP_PAD, 1 << 17);
    CALL(__libc_mallopt, M_TOP_PAD, 1 << 17);
    CALL(malloc_trim, 0);
    CALL(mallinfo, );
    CALL(mallinfo2, );
    CALL(__libc_mallinfo, );
    CALL(mymalloc_get_stats, &stats, sizeof stats);
    CALL(mymalloc_classify, &stats);
    REQUIRE(CALL(mymalloc_validate, ) == MYMALLOC_SOUND);
    CALL(mymalloc_check_leaks, );
    CALL(mymalloc_write_profile, NULL);
    CALL(mymalloc_write_profile, "second-profile");
    CALL(mymalloc_write_profile, "no/such/folder");
    CALL(show_alloc_mem, );
    CALL(show_alloc_mem_hex, );
    CALL(malloc_stats, );
    REQUIRE(CALL(malloc_info, 0, stream) == 0);
}

void call_every_export(void (*before)(const char *name), FILE *stream)
{
    announce = before;
    for (size_t size = 64; size <= 1 << 21; size *= 32) {
        call_family(size);
    }
    call_operators();
    call_global_heap();
    call_regions();
    call_inspection(stream);
}
