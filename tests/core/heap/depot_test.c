#include "core/heap/depot.h"

#include "harness/chunks.h"

enum { SIZE = 4112, COUNT = 400 };

static char *chunks[COUNT];

static void take_all(struct arena *arena)
{
    for (size_t i = 0; i < COUNT; i++) {
        chunks[i] = take_from(arena, SIZE);
    }
}

/* As a batch of two, the first of which comes back first. */
static void give_pair(size_t first)
{
    struct chunk *second = (struct chunk *)chunks[first + 1];
    size_t size_class = chunk_class(second);
    heap_give(
        (struct batch){
            cached_link((struct chunk *)chunks[first], size_class, batch_of(second).first), 2},
        size_class);
}

CHILD_TEST(a_chunk_rests_unmerged_in_the_depot_of_its_own_arena)
{
    struct arena *side = heap_open_arena(1);
    take_all(side);
    give_pair(10);
    REQUIRE(depot_bytes(side) == 2 * SIZE && depot_bytes(MAIN_ARENA) == 0);
    require_sound_heap();
    REQUIRE(take_from(side, SIZE) == chunks[10] && take_from(side, SIZE) == chunks[11]);
}

CHILD_TEST(a_batch_comes_back_whole_or_in_parts)
{
    struct batch given = take_batch(MAIN_ARENA, 64, 10);
    size_t size_class = chunk_class(&given.first->header);
    heap_give(given, size_class);
    REQUIRE(given.count == 10 && depot_chunks(MAIN_ARENA) == 10);
    struct batch part = take_batch(MAIN_ARENA, 64, 3);
    REQUIRE(part.first == given.first && part.count == 3);
    require_sound_heap();
    REQUIRE(take_batch(MAIN_ARENA, 64, 100).count == 7 && depot_bytes(MAIN_ARENA) == 0);
}

CHILD_TEST(a_depot_refuses_more_than_its_share)
{
    take_all(MAIN_ARENA);
    for (size_t i = 0; i < COUNT; i += 2) {
        give_pair(i);
    }
    REQUIRE(depot_bytes(MAIN_ARENA) / (2 * SIZE) == MIB / (2 * SIZE));
}

CHILD_TEST(the_depot_is_drained_before_the_heap_grows)
{
    take_all(MAIN_ARENA);
    for (size_t i = 0; i < 60; i += 2) {
        give_pair(i);
    }
    size_t size = MAIN_ARENA->size;
    while (take(65552) != chunks[0]) {
        REQUIRE(MAIN_ARENA->size == size);
    }
    require_sound_heap();
}

CHILD_TEST(a_single_chunk_passes_the_depot_by)
{
    take_all(MAIN_ARENA);
    heap_give(batch_of((struct chunk *)chunks[0]), chunk_class((struct chunk *)chunks[0]));
    REQUIRE(depot_bytes(MAIN_ARENA) == 0 && chunk_state((struct chunk *)chunks[0]) == CHUNK_FREE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_chunk_rests_unmerged_in_the_depot_of_its_own_arena),
        cmocka_unit_test(a_batch_comes_back_whole_or_in_parts),
        cmocka_unit_test(a_depot_refuses_more_than_its_share),
        cmocka_unit_test(the_depot_is_drained_before_the_heap_grows),
        cmocka_unit_test(a_single_chunk_passes_the_depot_by),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
