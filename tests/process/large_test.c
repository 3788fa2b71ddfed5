/* Sizes and addresses past 32 bits. The blocks are barely touched, so little is resident. */
#include "base/common.h"
#include "support/test.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysinfo.h>

#define GIB (1024 * MIB)

static void fill_arena(size_t total)
{
    enum { SIZE = 120 << 10 };
    size_t count = total / SIZE + 1;
    size_t **blocks = calloc(count, sizeof *blocks);
    for (size_t i = 0; i < count; i++) {
        blocks[i] = malloc(SIZE);
        *blocks[i] = i;
    }
    REQUIRE(mallinfo2().uordblks > total);
    /* The last one stays, so that the others merge into one giant free chunk. */
    for (size_t i = 0; i + 1 < count; i++) {
        REQUIRE(*blocks[i] == i);
        free(blocks[i]);
    }
    REQUIRE(mallinfo2().uordblks < MIB);
    REQUIRE(is_filled_with(calloc(1, 100 * KIB), 0, 100 * KIB));
}

static void fill_past_4_gib(void)
{
    fill_arena(4 * GIB + 100 * MIB);
}

static void use_block_past_4_gib(void)
{
    size_t size = 4 * GIB + 12345;
    char *block = calloc(size, 1);
    REQUIRE(block != NULL && malloc_usable_size(block) >= size && block[size - 1] == 0);
    block[size - 1] = 'z';
    block = realloc(block, size + GIB / 2);
    REQUIRE(block != NULL && block[size - 1] == 'z');
    free(block);
}

static void use_arena_block_past_4_gib(void)
{
    REQUIRE(mallopt(M_MMAP_MAX, 0) == 1);
    char *block = malloc(4 * GIB + 5);
    REQUIRE(block != NULL && mallinfo2().uordblks > 4 * GIB);
    block[4 * GIB] = 'z';
    free(block);
    REQUIRE(mallinfo2().arena < 16 * MIB);
}

/* The kernel refuses one request for more than the machine has. */
static void skip_on_a_small_machine(void)
{
    struct sysinfo machine;
    assert_int_equal(sysinfo(&machine), 0);
    if ((machine.totalram + machine.totalswap) * machine.mem_unit < 6 * GIB) {
        skip();
    }
}

TEST(a_heap_past_4_gib)
{
    skip_on_a_small_machine();
    assert_child_passes(fill_past_4_gib);
}

TEST(a_block_past_4_gib)
{
    skip_on_a_small_machine();
    assert_child_passes(use_block_past_4_gib);
    assert_child_passes(use_arena_block_past_4_gib);
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "valgrind") == 0) {
        fill_arena(200 * MIB);
        return 0;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_heap_past_4_gib),
        cmocka_unit_test(a_block_past_4_gib),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
