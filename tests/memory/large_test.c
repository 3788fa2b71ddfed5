/* What large blocks cost, and the state of the pages that the largest ones come back with. */
#include "core/pages/frame.h"
#include "memory/areas.h"
#include "memory/blocks.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#define LARGEST (40 * MIB)

/* So that each page counts, whatever the system's setting is. */
static void use_small_pages(void)
{
    REQUIRE(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0);
}

CHILD_TEST(rounds_of_sparse_tables_stay_out_of_memory)
{
    use_small_pages();
    uint64_t seed = 1;
    size_t before = resident_bytes();
    for (size_t round = 0; round < 12; round++) {
        char *tables[32];
        for (size_t i = 0; i < COUNT_OF(tables); i++) {
            tables[i] = calloc(1, 4 * MIB);
            for (size_t entry = 0; entry < 8; entry++) {
                REQUIRE(tables[i][entry * 512 * KIB + random_below(&seed, 512 * KIB)]++ == 0);
            }
        }
        REQUIRE(resident_bytes() < before + 24 * MIB);
        for (size_t i = 0; i < COUNT_OF(tables); i++) {
            free(tables[i]);
        }
    }
}

/* A block of a size that the program has come back for so often that its pages stay. */
static char *reused_block(void)
{
    for (size_t round = 0; round < 8; round++) {
        free(malloc(LARGEST));
    }
    return malloc(LARGEST);
}

static char *middle_page_of(const char *block)
{
    return (char *)align_down((uintptr_t)block + LARGEST / 2, page_size);
}

static bool is_mapped(void *page)
{
    unsigned char state = 0;
    return mincore(page, page_size, &state) == 0;
}

CHILD_TEST(the_largest_blocks_get_their_pages_again)
{
    use_small_pages();
    free(memset(reused_block(), 1, LARGEST));
    size_t faults = page_faults();
    size_t mappings = calls_of(CALL_MMAP);
    for (size_t round = 0; round < 4; round++) {
        free(memset(malloc(LARGEST), 1, LARGEST));
    }
    REQUIRE(page_faults() - faults < LARGEST / page_size / 4 && calls_of(CALL_MMAP) == mappings);
    REQUIRE(is_filled_with(calloc(1, LARGEST), 0, LARGEST));
}

CHILD_TEST(the_largest_blocks_come_back_without_the_programs_settings)
{
    static const struct {
        int advice;
        const char *flag;
    } settings[] = {{MADV_DONTFORK, "dc"},
                    {MADV_WIPEONFORK, "wf"},
                    {MADV_DONTDUMP, "dd"},
                    {MADV_SEQUENTIAL, "sr"}};
    char *block = reused_block();
    char *page = middle_page_of(block);
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        REQUIRE(madvise(page, MIB, settings[i].advice) == 0);
        REQUIRE(area_has_flag(page, settings[i].flag));
    }
    REQUIRE(mprotect(page, MIB, PROT_NONE) == 0);
    size_t mappings = calls_of(CALL_MMAP);
    free(block);
    block = malloc(LARGEST);
    REQUIRE(calls_of(CALL_MMAP) == mappings && page > block && page < block + LARGEST);
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        REQUIRE(!area_has_flag(page, settings[i].flag));
    }
    memset(page, 1, MIB);
}

CHILD_TEST(one_with_a_locked_page_is_unmapped)
{
    char *block = reused_block();
    char *page = middle_page_of(block);
    if (mlock(page, page_size) != 0) {
        skip();
    }
    free(block);
    REQUIRE(!is_mapped(page) && number_in_file("/proc/self/status", "VmLck:") == 0);
    require_sound_heap();
}

static void require_overlay_to_go(int sharing)
{
    char *block = reused_block();
    char *page = middle_page_of(block);
    int file = memfd_create("overlay", 0);
    REQUIRE(file >= 0 && ftruncate(file, (off_t)page_size) == 0);
    REQUIRE(mmap(page, page_size, PROT_READ | PROT_WRITE, sharing | MAP_FIXED, file, 0) == page);
    free(block);
    REQUIRE(!is_mapped(page));
    require_sound_heap();
}

CHILD_TEST(one_that_is_overlaid_with_a_file_is_unmapped)
{
    require_overlay_to_go(MAP_SHARED);
    require_overlay_to_go(MAP_PRIVATE);
}

CHILD_TEST(one_from_a_pool_grows_and_shrinks_with_its_contents)
{
    char *block = memset(reused_block(), 'x', MIB);
    block[LARGEST - 1] = 'y';
    block = realloc(block, 2 * LARGEST);
    REQUIRE(block[LARGEST - 1] == 'y');
    block = realloc(block, MIB);
    REQUIRE(is_filled_with(block, 'x', MIB) && mallinfo2().hblkhd < 2 * MIB);
    free(block);
    require_sound_heap();
}

CHILD_TEST(a_block_that_realloc_has_made_that_large_may_be_freed_while_protected)
{
    for (size_t round = 0; round < 3; round++) {
        char *block = realloc(realloc(malloc(28 * MIB), 30 * MIB), 33 * MIB);
        memset(block, 'x', 33 * MIB);
        struct range pages = range_inward(range_at(block, 33 * MIB), page_size);
        REQUIRE(mprotect((void *)pages.start, range_size(pages), PROT_NONE) == 0);
        free(block);
        free(memset(malloc(28 * MIB), 'y', 28 * MIB));
    }
}

CHILD_TEST(one_that_grows_that_large_from_an_arena_becomes_a_mapping)
{
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 32 * MIB) == 1);
    char *block = malloc(20 * MIB);
    REQUIRE(mallinfo2().hblks == 0 && realloc(block, 40 * MIB) != NULL && mallinfo2().hblks == 1);
}

CHILD_TEST(a_buffer_that_is_reused_or_replaced_by_a_larger_one_adds_little_to_the_peak)
{
    size_t before = resident_bytes();
    for (size_t round = 0; round < 16; round++) {
        size_t size = 48 * MIB + round / 4 * round * MIB / 2;
        char *block = memset(malloc(size), 'x', size);
        REQUIRE(resident_bytes() < before + size + size / 3);
        free(block);
    }
}

CHILD_TEST(without_mmap_a_block_at_the_top_grows_in_place)
{
    REQUIRE(mallopt(M_MMAP_MAX, 0) == 1);
    size_t before = resident_bytes();
    char *block = memset(malloc(MIB), 'x', MIB);
    for (size_t size = MIB; size < 64 * MIB; size += MIB) {
        REQUIRE(realloc(block, size + MIB) == block);
        memset(block + size, 'x', MIB);
    }
    REQUIRE(is_filled_with(block, 'x', 64 * MIB) && resident_bytes() < before + 72 * MIB);
}

/* Returns a block of 400 MiB that has just grown, under a limit that leaves 120 MiB beside it. */
static char *grow_near_a_limit(void)
{
    rlim_t limit = address_space_bytes() + 520 * MIB;
    REQUIRE(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}) == 0);
    char *block = realloc(malloc(390 * MIB), 400 * MIB);
    REQUIRE(block != NULL);
    block[400 * MIB - 1] = 'x';
    return block;
}

CHILD_TEST(the_headroom_of_realloc_gives_way_to_a_malloc)
{
    char *block = grow_near_a_limit();
    REQUIRE(malloc(100 * MIB) != NULL && block[400 * MIB - 1] == 'x');
    require_sound_heap();
}

CHILD_TEST(the_headroom_of_realloc_gives_way_to_another_realloc)
{
    char *block = grow_near_a_limit();
    REQUIRE(realloc(malloc(MIB), 100 * MIB) != NULL && block[400 * MIB - 1] == 'x');
}

CHILD_TEST(realloc_does_without_headroom_for_which_there_is_no_room)
{
    char *block = realloc(grow_near_a_limit(), 510 * MIB);
    REQUIRE(block != NULL && block[400 * MIB - 1] == 'x');
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rounds_of_sparse_tables_stay_out_of_memory),
        cmocka_unit_test(the_largest_blocks_get_their_pages_again),
        cmocka_unit_test(the_largest_blocks_come_back_without_the_programs_settings),
        cmocka_unit_test(one_with_a_locked_page_is_unmapped),
        cmocka_unit_test(one_that_is_overlaid_with_a_file_is_unmapped),
        cmocka_unit_test(one_from_a_pool_grows_and_shrinks_with_its_contents),
        cmocka_unit_test(a_block_that_realloc_has_made_that_large_may_be_freed_while_protected),
        cmocka_unit_test(one_that_grows_that_large_from_an_arena_becomes_a_mapping),
        cmocka_unit_test(
            a_buffer_that_is_reused_or_replaced_by_a_larger_one_adds_little_to_the_peak),
        cmocka_unit_test(without_mmap_a_block_at_the_top_grows_in_place),
        cmocka_unit_test(the_headroom_of_realloc_gives_way_to_a_malloc),
        cmocka_unit_test(the_headroom_of_realloc_gives_way_to_another_realloc),
        cmocka_unit_test(realloc_does_without_headroom_for_which_there_is_no_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
