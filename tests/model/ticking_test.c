/* Threads grow and empty their heaps while ticks pass, and another trims and validates. */
#include "model/model.h"

#include "base/options/options.h"
#include "core/block/reclaim.h"
#include "support/clock.h"

#include <mymalloc.h>
#include <pthread.h>
#include <semaphore.h>

enum { THREADS = 4, ROUNDS = 6, STEPS_PER_ROUND = 400, SWELL_BLOCKS = 400 };

static struct model models[THREADS];
static sem_t progress;

/* Enough to take new frames, and to leave whole and partly free ones behind. */
static void swell(struct model *model)
{
    size_t *blocks[SWELL_BLOCKS];
    for (size_t i = 0; i < SWELL_BLOCKS; i++) {
        blocks[i] = calloc(1, 8 * KIB + random_below(&model->seed, 32 * KIB));
        REQUIRE(blocks[i] != NULL && blocks[i][1000] == 0);
        blocks[i][1000] = i + 1;
    }
    sem_post(&progress);
    for (size_t first = 0; first < 3; first++) {
        for (size_t i = first; i < SWELL_BLOCKS; i += 3) {
            REQUIRE(blocks[i][1000] == i + 1);
            free(blocks[i]);
        }
        clock_seconds++;
    }
}

static void *work(void *model)
{
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t step = 0; step < STEPS_PER_ROUND; step++) {
            model_step(model);
        }
        swell(model);
        model_reuse_buffer(model, round % 3 == 0 ? 33 * MIB : 5 * MIB, 3);
    }
    model_finish(model);
    return NULL;
}

static void trim_or_validate(size_t turn)
{
    if (turn % 3 == 0) {
        malloc_trim(0);
    } else {
        REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    }
}

/* Calls `chore` each time that a thread is about to free much. */
static void run_beside(void (*chore)(size_t turn), uint64_t seed)
{
    pthread_t threads[THREADS];
    sem_init(&progress, 0, 0);
    for (size_t i = 0; i < THREADS; i++) {
        models[i].seed = seed + i;
        REQUIRE(pthread_create(&threads[i], NULL, work, &models[i]) == 0);
    }
    for (size_t turn = 0; turn < (size_t)THREADS * ROUNDS; turn++) {
        sem_wait(&progress);
        chore(turn);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    model_empty_mailbox();
    malloc_trim(0);
    require_sound_heap();
    REQUIRE(mallinfo2().hblks == 0 && mallinfo2().uordblks == 0);
}

CHILD_TEST(threads_agree_with_the_model_while_time_passes)
{
    run_beside(trim_or_validate, 10);
}

CHILD_TEST(they_do_when_little_is_retained_and_all_share_one_arena)
{
    STORE(options.retain, MIB);
    STORE(options.max_arenas, 1);
    run_beside(trim_or_validate, 20);
}

CHILD_TEST(they_do_when_the_break_is_blocked)
{
    fail_calls_of(CALL_SBRK, true);
    run_beside(trim_or_validate, 30);
}

static void ignore_wake(void)
{
}

static void purge_in_background(size_t turn)
{
    for (size_t step = 0; step < 20; step++) {
        reclaim_in_background();
    }
    trim_or_validate(turn);
}

CHILD_TEST(they_do_when_a_background_thread_purges)
{
    reclaim_delegate(ignore_wake);
    run_beside(purge_in_background, 40);
}

int main(void)
{
    model_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_agree_with_the_model_while_time_passes),
        cmocka_unit_test(they_do_when_little_is_retained_and_all_share_one_arena),
        cmocka_unit_test(they_do_when_the_break_is_blocked),
        cmocka_unit_test(they_do_when_a_background_thread_purges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
