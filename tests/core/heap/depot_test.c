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

CHILD_TEST(a_chunk_rests_unmerged_in_the_depot_of_its_own_arena)
{
    struct arena *side = heap_open_arena(1);
    lease_to(side, 2 * MIB);
    take_all(side);
    give_as(chunks[10], false);
    give_as(chunks[11], false);
    REQUIRE(depot_bytes(side) == 2 * SIZE && depot_bytes(MAIN_ARENA) == 0);
    require_sound_heap();
    REQUIRE(take_from(side, SIZE) == chunks[11] && take_from(side, SIZE) == chunks[10]);
}

CHILD_TEST(a_batch_comes_back_whole_or_in_parts)
{
    struct batch given = take_batch(MAIN_ARENA, 64, 10);
    size_t size_class = chunk_class(&given.first->header);
    heap_give(given, size_class, false);
    REQUIRE(given.count == 10 && depot_chunks(MAIN_ARENA) == 10);
    struct batch part = take_batch(MAIN_ARENA, 64, 3);
    REQUIRE(part.first == given.first && part.count == 3);
    require_sound_heap();
    REQUIRE(take_batch(MAIN_ARENA, 64, 100).count == 7 && depot_bytes(MAIN_ARENA) == 0);
}

CHILD_TEST(a_depot_refuses_more_than_its_share)
{
    take_all(MAIN_ARENA);
    for (size_t i = 0; i < COUNT; i++) {
        give_as(chunks[i], false);
    }
    REQUIRE(depot_bytes(MAIN_ARENA) / SIZE == MIB / SIZE);
}

CHILD_TEST(the_depot_is_drained_before_the_heap_grows)
{
    take_all(MAIN_ARENA);
    for (size_t i = 0; i < 60; i++) {
        give_as(chunks[i], false);
    }
    size_t size = MAIN_ARENA->size;
    while (take(65552) != chunks[0]) {
        REQUIRE(MAIN_ARENA->size == size);
    }
    require_sound_heap();
}

CHILD_TEST(a_lasting_free_passes_the_depot_by)
{
    take_all(MAIN_ARENA);
    give_as(chunks[0], true);
    REQUIRE(depot_bytes(MAIN_ARENA) == 0 && chunk_state((struct chunk *)chunks[0]) == CHUNK_FREE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_chunk_rests_unmerged_in_the_depot_of_its_own_arena),
        cmocka_unit_test(a_batch_comes_back_whole_or_in_parts),
        cmocka_unit_test(a_depot_refuses_more_than_its_share),
        cmocka_unit_test(the_depot_is_drained_before_the_heap_grows),
        cmocka_unit_test(a_lasting_free_passes_the_depot_by),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
