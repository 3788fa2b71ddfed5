/* The helper beside threads that allocate, where the sanitizers and the emulator can watch it. */
#include "tools/debug/mode.h"
#include "tools/service/dump.h"
#include "tools/service/helper.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

enum { THREADS = 2, BLOCKS = 60, DUMPS = 5 };

static _Atomic bool done;

static void *work(void *number)
{
    for (uint64_t seed = (uintptr_t)number; !done;) {
        char *blocks[BLOCKS];
        for (size_t i = 0; i < BLOCKS; i++) {
            blocks[i] = malloc(1 + random_below(&seed, 200 * KIB));
            blocks[i][0] = 1;
        }
        for (size_t i = 0; i < BLOCKS; i++) {
            free(blocks[i]);
        }
    }
    return NULL;
}

CHILD_TEST(the_helper_reclaims_and_dumps_while_threads_work)
{
    int ends[2];
    int first_stderr = dup(STDERR_FILENO);
    REQUIRE(pipe(ends) == 0 && dup2(ends[1], STDERR_FILENO) >= 0);
    set_option("MYMALLOC_BACKGROUND=1");
    set_option("MYMALLOC_RETAIN=1M");
    set_option("MYMALLOC_DUMP_SIGNAL=USR2");
    start_with("MYMALLOC_STATS=json");
    helper_start();
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, work, (void *)i) == 0);
    }
    for (size_t i = 0; i < DUMPS; i++) {
        usleep(20000);
        REQUIRE(raise(SIGUSR2) == 0);
        for (char byte = 0; byte != '\n';) {
            REQUIRE(read(ends[0], &byte, 1) == 1);
        }
    }
    dump_finish();
    dup2(first_stderr, STDERR_FILENO);
    done = true;
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_join(threads[i], NULL) == 0);
    }
    require_sound_heap();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_helper_reclaims_and_dumps_while_threads_work),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
