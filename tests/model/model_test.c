#include "model/model.h"

#include "base/options/options.h"
#include "core/pages/footprint.h"

#include <pthread.h>

enum { THREADS = 6, ROUNDS = 12, STEPS_PER_ROUND = 2500 };

static struct model models[THREADS];

static void *run_round(void *model)
{
    for (size_t step = 0; step < STEPS_PER_ROUND; step++) {
        model_step(model);
    }
    return NULL;
}

static void finish(void)
{
    for (size_t i = 0; i < THREADS; i++) {
        model_finish(&models[i]);
    }
    model_empty_mailbox();
    malloc_trim(0);
    require_sound_heap();
    struct mallinfo2 info = mallinfo2();
    REQUIRE(info.hblks == 0);
    /* Control data that had to live in the arena is all that may be left. */
    REQUIRE(info.uordblks == 0 || (models[0].may_run_out && info.uordblks < 256 * KIB));
}

static void run_alone(uint64_t seed)
{
    models[0].seed = seed;
    for (size_t round = 0; round < 2 * ROUNDS; round++) {
        run_round(&models[0]);
        require_sound_heap();
    }
    finish();
}

/* Each round has new threads, which inherit the blocks of the last. */
static void run_in_threads(uint64_t seed)
{
    for (size_t i = 0; i < THREADS; i++) {
        models[i].seed = seed + i;
        models[i].may_run_out = models[0].may_run_out;
    }
    for (size_t round = 0; round < ROUNDS / 2; round++) {
        pthread_t threads[THREADS];
        for (size_t i = 1; i < THREADS; i++) {
            REQUIRE(pthread_create(&threads[i], NULL, run_round, &models[i]) == 0);
        }
        run_round(&models[0]);
        for (size_t i = 1; i < THREADS; i++) {
            pthread_join(threads[i], NULL);
        }
        require_sound_heap();
    }
    finish();
}

CHILD_TEST(one_thread_agrees_with_the_model)
{
    run_alone(1);
}

CHILD_TEST(the_heap_is_sound_after_every_step)
{
    models[0].seed = 2;
    for (size_t step = 0; step < 1000; step++) {
        model_step(&models[0]);
        require_sound_heap();
    }
    finish();
}

CHILD_TEST(any_tuning_agrees_with_the_model)
{
    models[0].tunes = true;
    run_alone(3);
}

CHILD_TEST(threads_that_pass_blocks_agree_with_the_model)
{
    run_in_threads(100);
}

CHILD_TEST(threads_agree_with_the_model_when_nothing_is_retained)
{
    STORE(options.retain, 0);
    run_in_threads(200);
}

CHILD_TEST(threads_agree_with_the_model_on_huge_pages)
{
    options.huge_pages = HUGE_PAGES_ALWAYS;
    run_in_threads(300);
}

CHILD_TEST(threads_agree_with_the_model_when_the_break_is_blocked)
{
    fail_calls_of(CALL_SBRK, true);
    run_in_threads(400);
}

CHILD_TEST(threads_agree_with_the_model_when_mmap_is_refused)
{
    fail_calls_of(CALL_MMAP, true);
    models[0].may_run_out = true;
    run_in_threads(500);
}

CHILD_TEST(threads_agree_with_the_model_at_a_memory_limit)
{
    options.limit = 12 * MIB;
    models[0].may_run_out = true;
    run_in_threads(600);
    REQUIRE(models[0].failures != 0);
    REQUIRE(footprint_peak() <= options.limit);
}

int main(void)
{
    model_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_thread_agrees_with_the_model),
        cmocka_unit_test(the_heap_is_sound_after_every_step),
        cmocka_unit_test(any_tuning_agrees_with_the_model),
        cmocka_unit_test(threads_that_pass_blocks_agree_with_the_model),
        cmocka_unit_test(threads_agree_with_the_model_when_nothing_is_retained),
        cmocka_unit_test(threads_agree_with_the_model_on_huge_pages),
        cmocka_unit_test(threads_agree_with_the_model_when_the_break_is_blocked),
        cmocka_unit_test(threads_agree_with_the_model_when_mmap_is_refused),
        cmocka_unit_test(threads_agree_with_the_model_at_a_memory_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
