#include "core/heap/segment.h"
#include "tools/debug/mode.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char shown[1 << 16];
static char expected[1 << 12];

static void capture(void (*show)(void))
{
    FILE *file = tmpfile();
    REQUIRE(file != NULL && dup2(fileno(file), STDOUT_FILENO) >= 0);
    show();
    REQUIRE(pread(fileno(file), shown, sizeof shown - 1, 0) > 0);
}

static void expect_zone(const char *name, uintptr_t start)
{
    sprintf(strchr(expected, '\0'), "%s : 0x%lX\n", name, start);
}

static void expect_block(const char *block, size_t size)
{
    sprintf(strchr(expected, '\0'), "0x%lX - 0x%lX : %zu octets\n", (uintptr_t)block,
            (uintptr_t)block + size, size);
}

static void expect_in_order(char *first, size_t first_size, char *second, size_t second_size)
{
    bool swapped = (uintptr_t)second < (uintptr_t)first;
    expect_block(swapped ? second : first, swapped ? second_size : first_size);
    expect_block(swapped ? first : second, swapped ? first_size : second_size);
}

static void require_blocks_by_zone_and_address(void)
{
    char *small = malloc(513);
    char *tiny = malloc(512);
    char *large = malloc(MIB);
    char *empty = malloc(0);
    char *aligned = aligned_alloc(256, 1024);
    free(malloc(100));
    free(malloc(2 * MIB));
    capture(show_alloc_mem);

    expect_zone("TINY", segment_after((struct range){0}).start);
    expect_in_order(tiny, 512, empty, 0);
    expect_zone("SMALL", segment_after((struct range){0}).start);
    expect_in_order(small, 513, aligned, 1024);
    expect_zone("LARGE", align_down((uintptr_t)large, (size_t)getpagesize()));
    expect_block(large, MIB);
    sprintf(strchr(expected, '\0'), "Total : %zu octets\n", 512 + 513 + 1024 + MIB);
    REQUIRE(strcmp(shown, expected) == 0);
}

CHILD_TEST(live_blocks_are_listed_by_zone_and_address_with_the_size_asked_for)
{
    require_blocks_by_zone_and_address();
}

DEBUG_TEST(the_debug_mode_lists_the_programs_blocks_and_not_the_quarantine)
{
    require_blocks_by_zone_and_address();
}

CHILD_TEST(a_pooled_block_is_listed_as_a_mapping_and_a_cached_one_not_at_all)
{
    warm_large_cache_for(256 * KIB);
    char *pooled = malloc(300 * KIB);
    REQUIRE(segments_hold(pooled));
    capture(show_alloc_mem);
    expect_block(pooled, 300 * KIB);
    sprintf(strchr(expected, '\0'), "Total : %zu octets\n", 300 * KIB);
    const char *zone = strstr(shown, "LARGE : 0x");
    REQUIRE(zone != NULL && strcmp(strchr(zone, '\n') + 1, expected) == 0);
}

CHILD_TEST(an_empty_heap_has_its_two_zones_and_a_total)
{
    capture(show_alloc_mem);
    REQUIRE(strcmp(shown, "TINY : 0x0\nSMALL : 0x0\nTotal : 0 octets\n") == 0);
}

static void show_between_words(void)
{
    printf("before ");
    show_alloc_mem();
    printf("after");
    fflush(stdout);
}

CHILD_TEST(the_listing_is_in_order_with_buffered_output)
{
    capture(show_between_words);
    REQUIRE(strncmp(shown, "before TINY", 11) == 0 && strstr(shown, "octets\nafter") != NULL);
}

CHILD_TEST(the_hex_dump_has_the_header_and_then_sixteen_bytes_to_a_line)
{
    unsigned char *block = malloc(18);
    for (unsigned i = 0; i < 18; i++) {
        block[i] = (unsigned char)(i * 15);
    }
    capture(show_alloc_mem_hex);
    expect_zone("TINY", segment_after((struct range){0}).start);
    sprintf(strchr(expected, '\0'), "0x%lX :", (uintptr_t)block - HEADER_SIZE);
    for (int i = -HEADER_SIZE; i < 0; i++) {
        sprintf(strchr(expected, '\0'), " %02X", (unsigned char)opaque(block)[i]);
    }
    sprintf(strchr(expected, '\0'),
            "\n0x%lX : 00 0F 1E 2D 3C 4B 5A 69 78 87 96 A5 B4 C3 D2 E1\n0x%lX : F0 FF\nSMALL",
            (uintptr_t)block, (uintptr_t)block + 16);
    REQUIRE(strncmp(shown, expected, strlen(expected)) == 0);
}

CHILD_TEST(the_hex_dump_shows_a_protected_page_as_zeros)
{
    size_t page = (size_t)getpagesize();
    char *block = memset(valloc(page), 0x5A, page);
    REQUIRE(mprotect(block, page, PROT_NONE) == 0);
    capture(show_alloc_mem_hex);
    sprintf(expected, "0x%lX : 00 00 00", (uintptr_t)block);
    REQUIRE(strstr(shown, expected) != NULL);
}

static void *read_and_allocate(void *file)
{
    size_t total = 0;
    for (ssize_t got; (got = read(*(int *)file, shown, 4096)) > 0; total += (size_t)got) {
        free(malloc(MIB));
    }
    return (void *)total;
}

CHILD_TEST(a_reader_in_the_same_process_may_allocate_while_the_pipe_is_full)
{
    for (size_t i = 0; i < 10000; i++) {
        REQUIRE(malloc(8) != NULL);
    }
    int ends[2];
    pthread_t reader;
    void *total = NULL;
    REQUIRE(pipe(ends) == 0 && dup2(ends[1], STDOUT_FILENO) >= 0 && close(ends[1]) == 0);
    REQUIRE(pthread_create(&reader, NULL, read_and_allocate, &ends[0]) == 0);
    show_alloc_mem();
    REQUIRE(close(STDOUT_FILENO) == 0 && pthread_join(reader, &total) == 0);
    REQUIRE((size_t)total > 10000 * strlen("0x0 - 0x0 : 8 octets\n"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(live_blocks_are_listed_by_zone_and_address_with_the_size_asked_for),
        cmocka_unit_test(the_debug_mode_lists_the_programs_blocks_and_not_the_quarantine),
        cmocka_unit_test(a_pooled_block_is_listed_as_a_mapping_and_a_cached_one_not_at_all),
        cmocka_unit_test(an_empty_heap_has_its_two_zones_and_a_total),
        cmocka_unit_test(the_listing_is_in_order_with_buffered_output),
        cmocka_unit_test(the_hex_dump_has_the_header_and_then_sixteen_bytes_to_a_line),
        cmocka_unit_test(the_hex_dump_shows_a_protected_page_as_zeros),
        cmocka_unit_test(a_reader_in_the_same_process_may_allocate_while_the_pipe_is_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
