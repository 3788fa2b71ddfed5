#include "core/pages/budget.h"

#include "base/options/options.h"
#include "support/clock.h"
#include "support/test.h"

static size_t kept;

static void give_back_excess(void)
{
    for (size_t step; (step = min_size(budget_excess(KEPT_FRAMES), MIB)) != 0; kept -= step) {
        budget_note((struct usage){.idle = -(ptrdiff_t)step, .returned = step});
    }
}

/* Uses and frees this many MiB, and returns how many of them had to be faulted in. */
static size_t play_round(size_t mebibytes)
{
    size_t bytes = mebibytes * MIB;
    size_t reused = min_size(kept, bytes);
    kept -= reused;
    budget_note((struct usage){
        .in_use = (ptrdiff_t)bytes, .idle = -(ptrdiff_t)reused, .faulted = bytes - reused});
    for (size_t i = 0; i < mebibytes; i++) {
        kept += MIB;
        budget_note((struct usage){.in_use = -(ptrdiff_t)MIB, .idle = MIB});
        give_back_excess();
    }
    return (bytes - reused) / MIB;
}

static void earn(size_t mebibytes)
{
    for (size_t round = 0; round < 8; round++) {
        play_round(mebibytes);
    }
    REQUIRE(play_round(mebibytes) == 0);
}

static void wait_seconds(time_t seconds)
{
    clock_seconds += seconds;
    budget_take_request();
    budget_watch_clock();
    REQUIRE(budget_has_work() && budget_take_ticks() == (unsigned)seconds);
    give_back_excess();
}

CHILD_TEST(a_modest_heap_keeps_everything)
{
    play_round(16);
    REQUIRE(kept == 16 * MIB && play_round(16) == 0);
}

CHILD_TEST(a_large_burst_leaves_the_floor)
{
    play_round(200);
    REQUIRE(kept == 2 * MIB);
}

CHILD_TEST(so_does_a_second_one)
{
    play_round(200);
    play_round(200);
    REQUIRE(kept == 2 * MIB);
}

CHILD_TEST(rounds_earn_their_memory_and_keep_it_while_they_go_on)
{
    earn(200);
    for (size_t round = 0; round < 5; round++) {
        wait_seconds(1);
        REQUIRE(play_round(200) == 0);
    }
}

CHILD_TEST(earnings_that_are_not_used_halve_with_each_tick)
{
    earn(200);
    wait_seconds(1);
    wait_seconds(1);
    REQUIRE(kept < 130 * MIB);
    wait_seconds(10);
    REQUIRE(kept <= 2 * MIB + MIB / 4);
}

CHILD_TEST(an_eighth_of_the_memory_in_use_may_stay)
{
    budget_note((struct usage){.in_use = 800 * MIB});
    play_round(400);
    REQUIRE(kept == 102 * MIB);
}

CHILD_TEST(kept_memory_gives_way_when_it_would_raise_the_peak)
{
    play_round(16);
    budget_note((struct usage){.mapped = 16 * MIB, .faulted = 16 * MIB});
    REQUIRE(budget_has_work() && budget_excess(KEPT_FRAMES) == 10 * MIB);
}

CHILD_TEST(spares_are_kept_only_once_memory_was_wanted_again)
{
    budget_note((struct usage){.returned = MIB});
    REQUIRE(!budget_admits_spare(MIB));
    budget_note((struct usage){.faulted = MIB});
    REQUIRE(budget_admits_spare(MIB));
    budget_forget();
    REQUIRE(!budget_admits_spare(MIB));
}

CHILD_TEST(a_ceiling_covers_frames_and_spares_together_and_never_decays)
{
    STORE(options.retain, 10 * MIB);
    play_round(50);
    wait_seconds(10);
    REQUIRE(kept == 10 * MIB && budget_admits_spare(10 * MIB) && !budget_admits_spare(11 * MIB));
    budget_note((struct usage){.spare = 3 * MIB});
    REQUIRE(budget_excess(KEPT_SPARES) == 3 * MIB && budget_excess(KEPT_PARTS) == 3 * MIB);
}

CHILD_TEST(memory_settles_when_use_has_fallen_by_a_third_however_much_comes_and_goes)
{
    budget_note((struct usage){.in_use = 100 * MIB});
    for (size_t round = 0; round < 100; round++) {
        play_round(10);
    }
    budget_note((struct usage){.in_use = -30 * (ptrdiff_t)MIB});
    REQUIRE(!budget_has_settled(100 * MIB));
    budget_note((struct usage){.in_use = -10 * (ptrdiff_t)MIB});
    REQUIRE(budget_has_settled(100 * MIB));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_modest_heap_keeps_everything),
        cmocka_unit_test(a_large_burst_leaves_the_floor),
        cmocka_unit_test(so_does_a_second_one),
        cmocka_unit_test(rounds_earn_their_memory_and_keep_it_while_they_go_on),
        cmocka_unit_test(earnings_that_are_not_used_halve_with_each_tick),
        cmocka_unit_test(an_eighth_of_the_memory_in_use_may_stay),
        cmocka_unit_test(kept_memory_gives_way_when_it_would_raise_the_peak),
        cmocka_unit_test(spares_are_kept_only_once_memory_was_wanted_again),
        cmocka_unit_test(a_ceiling_covers_frames_and_spares_together_and_never_decays),
        cmocka_unit_test(memory_settles_when_use_has_fallen_by_a_third_however_much_comes_and_goes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
