/* When a thread sheds its cache. The caches here belong to no thread, and hold no chunks. */
#include "core/cache/capacity.h"
#include "core/cache/shedding.h"
#include "harness/harness.h"

#define BATCH (8 * KIB)

static struct thread_cache cache;

/* Lets many other threads earn room. */
static void gather_a_crowd(void)
{
    static struct thread_cache others[32];
    free(malloc(1));
    for (struct thread_cache *other = others; other < others + COUNT_OF(others); other++) {
        for (size_t trade = 0; trade < 10000; trade++) {
            capacity_grow(other, CLASS_FIRST + trade % 61, trade % 2 ? TRADE_IN : TRADE_OUT);
        }
    }
    REQUIRE(capacity_is_in_demand(&cache));
}

static bool sheds_when_giving(size_t bytes, struct receipt receipt)
{
    for (size_t given = 0; given < bytes; given += BATCH) {
        shedding_note_given(&cache, BATCH, receipt);
    }
    return is_shedding(&cache);
}

static const struct receipt wanted = {.wanted = true};
static const struct receipt unwanted = {.wanted = false};

CHILD_TEST(a_burst_starts_it_and_demand_ends_it)
{
    REQUIRE(!sheds_when_giving(2 * BATCH, unwanted) && sheds_when_giving(MIB, unwanted));
    shedding_note_taken(&cache, 100);
    REQUIRE(is_shedding(&cache));
    shedding_note_taken(&cache, 8 * BATCH);
    REQUIRE(!is_shedding(&cache));
}

CHILD_TEST(a_stray_allocation_only_interrupts_it)
{
    REQUIRE(sheds_when_giving(10 * MIB, unwanted));
    shedding_note_taken(&cache, 20 * KIB);
    REQUIRE(!is_shedding(&cache) && sheds_when_giving(6 * BATCH, unwanted));
}

CHILD_TEST(a_thread_that_works_in_rounds_learns_not_to_shed_but_for_long_bursts)
{
    size_t sheddings = 0;
    for (size_t round = 0; round < 10; round++) {
        shedding_note_taken(&cache, 6 * MIB);
        sheddings += sheds_when_giving(6 * MIB, unwanted);
    }
    REQUIRE(sheddings == 4);
    for (size_t round = 0; round < 10; round++) {
        shedding_note_taken(&cache, 40 * MIB);
        REQUIRE(!is_shedding(&cache) && sheds_when_giving(40 * MIB, unwanted));
    }
    shedding_note_taken(&cache, 40 * MIB);
    budget_forget();
    REQUIRE(sheds_when_giving(MIB, unwanted));
}

CHILD_TEST(a_burst_lasts_however_long_it_is_until_the_thread_takes_something)
{
    sheds_when_giving(100 * MIB, unwanted);
    REQUIRE(is_in_burst(&cache));
    shedding_note_taken(&cache, 100);
    REQUIRE(!is_in_burst(&cache));
}

CHILD_TEST(a_few_wanted_chunks_do_not_end_it)
{
    REQUIRE(sheds_when_giving(3 * MIB, unwanted));
    shedding_note_given(&cache, 100, wanted);
    REQUIRE(is_shedding(&cache));
}

CHILD_TEST(balanced_traffic_soon_ends_it_however_long_the_burst_was)
{
    REQUIRE(sheds_when_giving(100 * MIB, unwanted));
    for (size_t i = 0; i < 2000; i++) {
        shedding_note_taken(&cache, 32);
        shedding_note_given(&cache, 32, unwanted);
    }
    REQUIRE(!is_shedding(&cache));
}

CHILD_TEST(a_consumer_keeps_its_batches)
{
    REQUIRE(!sheds_when_giving(10 * MIB, wanted));
    gather_a_crowd();
    REQUIRE(!sheds_when_giving(10 * MIB, wanted));
}

CHILD_TEST(among_many_a_thread_that_winds_down_sheds_though_others_allocate)
{
    gather_a_crowd();
    shedding_note_taken(&cache, MIB);
    REQUIRE(sheds_when_giving(MIB, wanted));
}

CHILD_TEST(the_cache_is_emptied_again_whenever_what_the_thread_holds_has_halved)
{
    budget_note((struct usage){.in_use = 100 * MIB});
    shedding_note_taken(&cache, 60 * MIB);
    size_t emptyings = 0;
    for (size_t given = 0; given < 57 * MIB; given += BATCH) {
        emptyings += shedding_note_given(&cache, BATCH, unwanted);
    }
    REQUIRE(emptyings == 5); /* at the start, and under 30, 15, 7.5 and 3.75 MiB */
}

enum { CLASS = 4 };

/* The room of a list after ten gives, so far apart, whose runs had so many chunks in use. */
static size_t room_after(size_t distance, size_t company)
{
    static uintptr_t address;
    for (size_t i = 0; i < 10; i++) {
        address += distance;
        shedding_follow(&cache, CLASS, address,
                        (struct receipt){.company = company * class_size(CLASS)});
    }
    return cache.room[CLASS];
}

CHILD_TEST(scattered_chunks_gather_only_while_their_runs_and_the_thread_hold_many_more)
{
    free(malloc(1));
    budget_note((struct usage){.in_use = 100 * MIB});
    shedding_note_taken(&cache, 50 * MIB);
    REQUIRE(room_after(10 * MIB, 400) == 50 && room_after(10 * MIB, 20) == 19);
    REQUIRE(room_after(10 * MIB, 1) == 0);
}

CHILD_TEST(neighbours_gather_unless_many_threads_hold_much)
{
    free(malloc(1));
    REQUIRE(room_after(KIB, 1) == 128);
    gather_a_crowd();
    REQUIRE(room_after(KIB, 1) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_burst_starts_it_and_demand_ends_it),
        cmocka_unit_test(a_stray_allocation_only_interrupts_it),
        cmocka_unit_test(a_thread_that_works_in_rounds_learns_not_to_shed_but_for_long_bursts),
        cmocka_unit_test(a_burst_lasts_however_long_it_is_until_the_thread_takes_something),
        cmocka_unit_test(a_few_wanted_chunks_do_not_end_it),
        cmocka_unit_test(balanced_traffic_soon_ends_it_however_long_the_burst_was),
        cmocka_unit_test(a_consumer_keeps_its_batches),
        cmocka_unit_test(among_many_a_thread_that_winds_down_sheds_though_others_allocate),
        cmocka_unit_test(the_cache_is_emptied_again_whenever_what_the_thread_holds_has_halved),
        cmocka_unit_test(
            scattered_chunks_gather_only_while_their_runs_and_the_thread_hold_many_more),
        cmocka_unit_test(neighbours_gather_unless_many_threads_hold_much),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
