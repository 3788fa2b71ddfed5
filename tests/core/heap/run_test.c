#include "core/heap/run.h"

#include "core/block/reclaim.h"
#include "harness/chunks.h"

#include <string.h>

enum { SIZE = 64, PER_RUN = SLOT_SIZE / SIZE };

static struct run *run_at(const char *chunk)
{
    return run_of((const struct chunk *)chunk);
}

/* The first chunk of a run that fills its slot, all of it in use, with more in use behind it. */
static char *take_run(void)
{
    char *first = take(SIZE);
    while (run_at(first) == NULL || (uintptr_t)(first + HEADER_SIZE) % SLOT_SIZE != 0 ||
           run_at(first)->size != SLOT_SIZE) {
        first = take(SIZE);
    }
    for (size_t i = 1; i < PER_RUN; i++) {
        REQUIRE(take(SIZE) == first + i * SIZE);
    }
    take(SIZE);
    while (run_at(first + SLOT_SIZE)->free_bytes != 0) {
        take(SIZE);
    }
    return first;
}

static void give_range(char *first, size_t from, size_t to)
{
    for (size_t i = from; i < to; i++) {
        give(first + i * SIZE);
    }
}

CHILD_TEST(a_class_takes_loose_chunks_until_it_is_busy)
{
    for (size_t i = 0; i < 64 * KIB / SIZE; i++) {
        REQUIRE(run_at(take(SIZE)) == NULL);
    }
    REQUIRE(run_at(take(SIZE)) != NULL && run_at(take(SIZE + 16)) == NULL);
    require_sound_heap();
}

CHILD_TEST(a_larger_class_never_gets_runs)
{
    for (size_t i = 0; i < 1000; i++) {
        REQUIRE(run_at(take(1040)) == NULL);
    }
}

CHILD_TEST(freed_neighbours_in_a_run_do_not_merge)
{
    char *first = take_run();
    size_t free_bytes = MAIN_ARENA->free_bytes;
    give_range(first, 0, PER_RUN - 1);
    REQUIRE(MAIN_ARENA->free_bytes == free_bytes);
    REQUIRE(run_at(first)->free_bytes == SLOT_SIZE - SIZE);
    require_sound_heap();
}

CHILD_TEST(a_wholly_free_run_is_one_free_chunk)
{
    char *first = take_run();
    size_t free_bytes = MAIN_ARENA->free_bytes;
    size_t free_chunks = MAIN_ARENA->free_chunks;
    give_range(first, 0, PER_RUN);
    REQUIRE(run_at(first) == NULL && MAIN_ARENA->free_bytes == free_bytes + SLOT_SIZE);
    REQUIRE(MAIN_ARENA->free_chunks <= free_chunks + 1);
    require_sound_heap();
}

CHILD_TEST(a_run_serves_again_once_a_sixteenth_is_free_and_hands_over_all_of_that)
{
    char *first = take_run();
    size_t size_class = chunk_class((struct chunk *)first);
    give_range(first, 0, PER_RUN / 16 - 1);
    REQUIRE(runs_take(MAIN_ARENA, size_class, SIZE_MAX).count == 0);
    give(first + 100 * SIZE);
    struct batch batch = take_batch(MAIN_ARENA, SIZE, SIZE_MAX);
    REQUIRE(batch.count == PER_RUN / 16 && (char *)batch.first == first + 100 * SIZE);
    require_sound_heap();
}

CHILD_TEST(fuller_runs_serve_before_sparse_ones)
{
    char *sparse = take_run();
    char *fuller = take_run();
    give_range(sparse, 1, PER_RUN);
    give_range(fuller, 0, PER_RUN / 4);
    REQUIRE(run_at((char *)take_batch(MAIN_ARENA, SIZE, SIZE_MAX).first) == run_at(fuller));
    REQUIRE(run_at((char *)take_batch(MAIN_ARENA, SIZE, SIZE_MAX).first) == run_at(sparse));
}

CHILD_TEST(a_dissolved_run_serves_other_sizes_and_keeps_its_blocks)
{
    char *first = take_run();
    memset(first + HEADER_SIZE, 'x', SIZE - HEADER_SIZE);
    struct batch in_a_cache = batch_of((struct chunk *)(first + 300 * SIZE));
    give_range(first, 1, 300);
    give_range(first, 301, PER_RUN);
    reclaim_all(0);
    REQUIRE(run_at(first) == NULL && chunk_size((struct chunk *)(first + SIZE)) == 299 * SIZE);
    require_sound_heap();
    REQUIRE(is_filled_with(first + HEADER_SIZE, 'x', SIZE - HEADER_SIZE));
    heap_release(in_a_cache, chunk_class((struct chunk *)first));
    REQUIRE(chunk_size((struct chunk *)(first + SIZE)) == SLOT_SIZE - SIZE);
}

CHILD_TEST(sparse_runs_dissolve_before_the_heap_grows_by_much)
{
    static char *chunks[32 * MIB / SIZE];
    for (size_t i = 0; i < COUNT_OF(chunks); i++) {
        chunks[i] = take(SIZE);
    }
    for (size_t i = 0; i < COUNT_OF(chunks); i++) {
        if (i % 100 != 0) {
            give(chunks[i]);
        }
    }
    size_t size = MAIN_ARENA->size;
    for (size_t i = 0; i < 24 * MIB / 400; i++) {
        take(400);
    }
    REQUIRE(MAIN_ARENA->size <= size + 6 * MIB);
    require_sound_heap();
}

CHILD_TEST(realloc_moves_a_chunk_of_a_run_only_to_save_half)
{
    char *block = NULL;
    for (size_t i = 0; i < 200; i++) {
        block = memset(malloc(1000), 'x', 1000);
    }
    REQUIRE(run_of(chunk_of_block(block)) != NULL && realloc(block, 700) == block);
    char *moved = realloc(block, 100);
    REQUIRE(moved != block && malloc_usable_size(moved) == 104 && is_filled_with(moved, 'x', 100));
    require_sound_heap();
}

static void damage_the_list_of_a_run(void)
{
    char *first = take_run();
    give_range(first, 1, PER_RUN);
    first[7 * SIZE + HEADER_SIZE] ^= 1;
    reclaim_all(0);
}

TEST(dissolving_notices_a_write_to_a_freed_block)
{
    assert_child_aborts(damage_the_list_of_a_run, "corrupted list link");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_class_takes_loose_chunks_until_it_is_busy),
        cmocka_unit_test(a_larger_class_never_gets_runs),
        cmocka_unit_test(freed_neighbours_in_a_run_do_not_merge),
        cmocka_unit_test(a_wholly_free_run_is_one_free_chunk),
        cmocka_unit_test(a_run_serves_again_once_a_sixteenth_is_free_and_hands_over_all_of_that),
        cmocka_unit_test(fuller_runs_serve_before_sparse_ones),
        cmocka_unit_test(a_dissolved_run_serves_other_sizes_and_keeps_its_blocks),
        cmocka_unit_test(sparse_runs_dissolve_before_the_heap_grows_by_much),
        cmocka_unit_test(realloc_moves_a_chunk_of_a_run_only_to_save_half),
        cmocka_unit_test(dissolving_notices_a_write_to_a_freed_block),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
