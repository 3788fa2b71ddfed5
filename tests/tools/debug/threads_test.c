/* Every mode, while threads trade blocks and the main thread inspects the heap and forks. */
#include "tools/debug/mode.h"

#include <pthread.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 3, SLOTS = 64, INSPECTIONS = 20, STEPS_PER_INSPECTION = 300 };

static char *_Atomic slots[SLOTS];
static _Atomic size_t steps;
static _Atomic bool done;

static void trade(uint64_t *seed)
{
    size_t size = sizeof size + random_below(seed, (size_t)1 << random_below(seed, 19));
    char *block = atomic_exchange(&slots[random_below(seed, SLOTS)], NULL);
    if (random_below(seed, 2) == 0) {
        free(block);
        block = NULL;
    }
    block = realloc(block, size);
    block[0] = block[size - 1] = 't';
    free(atomic_exchange(&slots[random_below(seed, SLOTS)], block));
}

static void *work(void *number)
{
    for (uint64_t seed = (uintptr_t)number; !done; steps++) {
        trade(&seed);
    }
    return NULL;
}

static void require_working_child(void)
{
    pid_t child = fork();
    if (child == 0) {
        for (uint64_t seed = 0, i = 0; i < 20; i++) {
            trade(&seed);
        }
        _exit(mymalloc_validate());
    }
    int status = -1;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

static void inspect_while_threads_work(bool validates)
{
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, work, (void *)(i + 1)) == 0);
    }
    for (size_t i = 1; i <= INSPECTIONS; i++) {
        while (steps < i * STEPS_PER_INSPECTION) {
            sched_yield();
        }
        static struct mymalloc_stats stats;
        mymalloc_get_stats(&stats, sizeof stats);
        REQUIRE(stats.live_blocks != 0 && stats.live_bytes <= stats.mapped_bytes);
        REQUIRE(!validates || mymalloc_validate() == MYMALLOC_SOUND);
        if (i % 5 == 0) {
            require_working_child();
        }
    }
    done = true;
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_join(threads[i], NULL) == 0);
    }
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
}

DEBUG_TEST(the_debug_mode_gives_no_false_alarm)
{
    inspect_while_threads_work(true);
}

CHILD_TEST(all_modes_work_together)
{
    set_option("MYMALLOC_LEAKS=report");
    set_option("MYMALLOC_PROFILE=/dev/null");
    set_option("MYMALLOC_TRACE=/dev/null");
    set_option("MYMALLOC_VALIDATE_EVERY=2000");
    start_with("MYMALLOC_DEBUG=1");
    inspect_while_threads_work(true);
    REQUIRE(mymalloc_write_profile(NULL) == 0);
}

/* A check reads cached chunks while their threads run on, which a race detector would object to. */
CHILD_TEST(a_profile_alone_leaves_the_heap_sound)
{
    start_with("MYMALLOC_PROFILE=/dev/null");
    inspect_while_threads_work(false);
}

CHILD_TEST(guarded_blocks_mix_with_others)
{
    set_option("MYMALLOC_PROFILE=/dev/null");
    start_with("MYMALLOC_GUARD=256K");
    inspect_while_threads_work(false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_debug_mode_gives_no_false_alarm),
        cmocka_unit_test(all_modes_work_together),
        cmocka_unit_test(a_profile_alone_leaves_the_heap_sound),
        cmocka_unit_test(guarded_blocks_mix_with_others),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
