/* ulimit -v, ulimit -d, MYMALLOC_LIMIT and vm.max_map_count. */
#include "base/common.h"
#include "support/process.h"
#include "support/test.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define LIMIT (64 * MIB)

/* Allocates until memory runs out, then frees everything. Returns the bytes that it got. */
static size_t exhaust_with(size_t size)
{
    void *list = NULL;
    size_t total = 0;
    errno = 0;
    for (void **block; (block = malloc(size)) != NULL; total += max_size(size + 8, 32)) {
        *block = list;
        list = block;
    }
    REQUIRE(errno == ENOMEM);
    /* The last block stays, so that the heap cannot simply shrink. */
    for (void **block = list != NULL && size < KIB ? *(void **)list : list; block != NULL;) {
        void **next = *block;
        free(block);
        block = next;
    }
    return total;
}

static void *exhaust_with_every_size(void *unused)
{
    static const size_t sizes[] = {200 * KIB, 56, 4 * KIB, MIB, 1000, 64 * KIB, 3 * MIB, 24};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        REQUIRE(exhaust_with(sizes[i]) + sizes[i] > LIMIT / 100 * 85);
    }
    return unused;
}

static int exhaust_in_two_threads(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 * KIB);
    REQUIRE(pthread_create(&thread, &attributes, exhaust_with_every_size, NULL) == 0);
    pthread_join(thread, NULL);
    exhaust_with_every_size(NULL);
    return 0;
}

static void start_under(int resource, size_t limit, const char *scenario)
{
    REQUIRE(setrlimit(resource, &(struct rlimit){limit, limit}) == 0);
    exec_self(scenario, NULL);
}

CHILD_TEST(a_program_starts_in_a_few_mib_of_address_space)
{
    start_under(RLIMIT_AS, 5 * MIB, "start");
}

CHILD_TEST(a_program_starts_in_two_mib_of_data)
{
    start_under(RLIMIT_DATA, 2 * MIB, "start");
}

CHILD_TEST(nearly_all_of_an_address_space_limit_serves_any_size)
{
    start_under(RLIMIT_AS, LIMIT, "exhaust");
}

CHILD_TEST(nearly_all_of_a_data_limit_serves_any_size)
{
    start_under(RLIMIT_DATA, LIMIT, "exhaust");
}

CHILD_TEST(nearly_all_of_the_librarys_own_limit_serves_any_size)
{
    exec_self("exhaust", "MYMALLOC_LIMIT=64M");
}

/* Leaves the process this many areas short of the kernel's limit. */
static void use_up_areas(size_t most, size_t left)
{
    size_t page = (size_t)getpagesize();
    char *pages = mmap(NULL, 2 * most * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    size_t split = 0;
    while (mprotect(pages + (2 * split + 1) * page, page, PROT_READ) == 0) {
        split++;
    }
    REQUIRE(munmap(pages + (2 * split - left) * page, left * page) == 0);
}

static size_t max_map_count(void)
{
    return number_in_file("/proc/sys/vm/max_map_count", "");
}

enum { BEYOND_USUAL_AREAS = 70000 };

/* Neighbouring mappings are one area, so it is freeing every other one that needs more. */
static size_t split_into_areas(size_t count)
{
    static size_t *blocks[BEYOND_USUAL_AREAS];
    size_t before = address_space_bytes();
    size_t failures = 0;
    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < count; i++) {
            size_t *block = realloc(blocks[i], (130 + (i % 33 == 0 ? 40 * round : 0)) * KIB);
            if (block == NULL) {
                REQUIRE(errno == ENOMEM && (blocks[i] == NULL || *blocks[i] == i));
                failures++;
                continue;
            }
            REQUIRE(blocks[i] == NULL || *block == i);
            *block = i;
            blocks[i] = block;
        }
        for (size_t i = round; i < count; i += 2) {
            free(blocks[i]);
            blocks[i] = NULL;
        }
    }
    for (size_t i = 0; i < count; i++) {
        free(blocks[i]);
    }
    malloc_trim(0);
    /* The records stay: 128 bytes for each mapping, and a few KiB for each frame. */
    REQUIRE(mallinfo2().hblks == 0 && address_space_bytes() < before + 4 * MIB + count * 300);
    return failures;
}

CHILD_TEST(more_large_blocks_than_the_kernel_has_areas_for)
{
    REQUIRE(split_into_areas(BEYOND_USUAL_AREAS) == 0);
}

static void run_out_of_areas(void)
{
    use_up_areas(max_map_count(), 100);
    split_into_areas(1000);
    REQUIRE(malloc(MIB) != NULL);
}

TEST(nothing_is_lost_when_the_program_has_used_up_the_areas)
{
    if (max_map_count() > 2000000) {
        skip();
    }
    assert_child_passes(run_out_of_areas);
}

int main(int argc, char **argv)
{
    if (argc == 2) {
        return strcmp(argv[1], "start") == 0 ? malloc(100) == NULL || malloc(200 * KIB) == NULL
                                             : exhaust_in_two_threads();
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_program_starts_in_a_few_mib_of_address_space),
        cmocka_unit_test(a_program_starts_in_two_mib_of_data),
        cmocka_unit_test(nearly_all_of_an_address_space_limit_serves_any_size),
        cmocka_unit_test(nearly_all_of_a_data_limit_serves_any_size),
        cmocka_unit_test(nearly_all_of_the_librarys_own_limit_serves_any_size),
        cmocka_unit_test(more_large_blocks_than_the_kernel_has_areas_for),
        cmocka_unit_test(nothing_is_lost_when_the_program_has_used_up_the_areas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
