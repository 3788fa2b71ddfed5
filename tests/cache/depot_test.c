#include "cache/depot.h"

#include "harness/harness.h"
#include "heap/heap.h"

enum { CLASS = 4, SIZE = 64 };

static struct batch carve_batch(struct arena *arena, size_t count)
{
    struct order order = {CLASS, count, ALIGNMENT, REACH_SYSTEM, {0}};
    struct batch batch = {0};
    /* A run is cut short by the end of the top. */
    while (batch.count != count) {
        batch = heap_take(arena, &order);
    }
    return batch;
}

CHILD_TEST(a_depot_that_was_never_asked_takes_nothing)
{
    REQUIRE(!depot_give(carve_batch(MAIN_ARENA, 10), CLASS));
}

CHILD_TEST(a_batch_comes_back_whole_from_the_depot_of_its_own_arena)
{
    struct batch given = carve_batch(heap_open_arena(1), 10);
    REQUIRE(depot_take(1, CLASS, 10).count == 0);
    REQUIRE(depot_give(given, CLASS) && depot_bytes(1) == 10 * SIZE);
    REQUIRE(depot_take(0, CLASS, 10).count == 0);
    struct batch taken = depot_take(1, CLASS, 10);
    REQUIRE(taken.first == given.first && taken.count == 10 && depot_bytes(1) == 0);
}

CHILD_TEST(a_thread_with_little_room_takes_part_of_a_batch)
{
    depot_take(0, CLASS, 10);
    REQUIRE(depot_give(carve_batch(MAIN_ARENA, 10), CLASS));
    REQUIRE(depot_take(0, CLASS, 3).count == 3);
    require_sound_heap();
    REQUIRE(depot_take(0, CLASS, 100).count == 7);
}

CHILD_TEST(more_than_was_asked_for_is_refused_and_closing_drains_the_rest)
{
    depot_take(0, CLASS, 15);
    struct batch surplus = carve_batch(MAIN_ARENA, 10);
    REQUIRE(depot_give(carve_batch(MAIN_ARENA, 10), CLASS));
    REQUIRE(!depot_give(surplus, CLASS) && depot_bytes(0) == 10 * SIZE);
    depot_close_for(surplus);
    REQUIRE(depot_bytes(0) == 0 && arena_live_bytes(MAIN_ARENA) == 10 * SIZE);
    REQUIRE(!depot_give(surplus, CLASS));
}

/* Offers batches until one is refused, and returns how many bytes the depot then held. */
static size_t fill_after_demand_of(size_t bytes)
{
    for (size_t asked = 0; asked < bytes; asked += 100 * SIZE) {
        depot_take(0, CLASS, 100);
    }
    size_t held = 0;
    while (depot_give(carve_batch(MAIN_ARENA, 100), CLASS)) {
        held = depot_bytes(0);
    }
    return held;
}

CHILD_TEST(a_depot_grows_only_by_what_it_refused_and_was_then_asked_for)
{
    REQUIRE(fill_after_demand_of(100 * MIB) < MIB + 100 * SIZE);
    for (size_t i = 0; i < 4000; i++) {
        REQUIRE(!depot_give(carve_batch(MAIN_ARENA, 100), CLASS));
    }
    size_t held = fill_after_demand_of(100 * MIB);
    REQUIRE(held > 7 * MIB && held <= 8 * MIB);
}

CHILD_TEST(a_depot_is_drained_before_the_heap_grows)
{
    depot_take(0, CLASS, 2000);
    struct batch batch = carve_batch(MAIN_ARENA, 2000);
    REQUIRE(depot_give(batch, CLASS));
    size_t calls = calls_of(CALL_SBRK);
    while (calls_of(CALL_SBRK) == calls) {
        REQUIRE(malloc(100 * KIB) != NULL);
    }
    REQUIRE(depot_bytes(0) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_depot_that_was_never_asked_takes_nothing),
        cmocka_unit_test(a_batch_comes_back_whole_from_the_depot_of_its_own_arena),
        cmocka_unit_test(a_thread_with_little_room_takes_part_of_a_batch),
        cmocka_unit_test(more_than_was_asked_for_is_refused_and_closing_drains_the_rest),
        cmocka_unit_test(a_depot_grows_only_by_what_it_refused_and_was_then_asked_for),
        cmocka_unit_test(a_depot_is_drained_before_the_heap_grows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
