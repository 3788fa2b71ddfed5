/* A program confines itself after start-up to the system calls that docs/guarantees.md lists. */
#include "mymalloc.h"
#include "mymalloc/heap.h"
#include "process/filter.h"
#include "support/test.h"

#include <errno.h>
#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { KIB = 1 << 10, MIB = 1 << 20, FILL = 0x3C, THREADS = 24, THREADS_AT_ONCE = 4 };

static bool refuses_madvise;

static void confine(void)
{
    filter_allow_documented();
    if (!filter_install(refuses_madvise)) {
        skip();
    }
    REQUIRE(!refuses_madvise || (madvise(NULL, 0, MADV_NORMAL) == -1 && errno == EINVAL));
}

/* calloc must clear what the last burst left, whether or not its pages could be returned. */
static void burst(size_t size, size_t total)
{
    size_t count = total / size;
    void **blocks = malloc(count * sizeof *blocks);
    REQUIRE(blocks != NULL);
    for (size_t i = 0; i < count; i++) {
        blocks[i] = calloc(1, size);
        REQUIRE(blocks[i] != NULL && is_filled_with(blocks[i], 0, size));
        memset(blocks[i], FILL, size);
    }
    for (size_t i = 0; i < count; i++) {
        REQUIRE(is_filled_with(blocks[i], FILL, size));
        free(blocks[i]);
    }
    free(blocks);
}

static void grow_and_shrink(size_t most)
{
    char *buffer = NULL;
    size_t filled = 0;
    for (size_t size = KIB; size <= most; size += size / 2) {
        buffer = realloc(buffer, size);
        REQUIRE(buffer != NULL);
        memset(buffer + filled, FILL, size - filled);
        filled = size;
    }
    for (; filled != 0; filled /= 8) {
        buffer = realloc(buffer, filled);
        REQUIRE(buffer != NULL && is_filled_with(buffer, FILL, filled));
    }
    free(buffer);
}

static void use_every_size(void)
{
    for (size_t size = 40; size < 8 * MIB; size *= 7) {
        burst(size, 8 * MIB);
    }
    malloc_trim(0);
    for (size_t i = 0; i < 12; i++) {
        burst(300 * KIB, 300 * KIB);
        burst(3 * MIB, 3 * MIB);
    }
    burst(36 * MIB, 36 * MIB);
    grow_and_shrink(48 * MIB);
    for (size_t alignment = 32; alignment <= 8 * MIB; alignment *= 8) {
        void *block = aligned_alloc(alignment, alignment);
        REQUIRE(block != NULL && (uintptr_t)block % alignment == 0);
        free(memset(block, FILL, alignment));
    }
    REQUIRE(malloc((size_t)1 << 60) == NULL);
    malloc_trim(0);
    burst(20 * KIB, 8 * MIB);
}

static void use_the_other_interfaces(void)
{
    struct mymalloc_stats stats;
    void *block = malloc(100);
    REQUIRE(mallinfo2().uordblks != 0);
    REQUIRE(mymalloc_get_stats(&stats, sizeof stats) != 0 && stats.live_blocks != 0);
    REQUIRE(mymalloc_classify(block) == MYMALLOC_ADDRESS_BLOCK);
    REQUIRE(mymalloc_validate() == MYMALLOC_SOUND);
    free(block);
    REQUIRE(heap_setup() == 0 && heap_malloc(MIB) != NULL);
    heap_clean();
}

static void work_in_one_thread(void)
{
    confine();
    use_every_size();
    use_the_other_interfaces();
}

static pthread_key_t key;
static pthread_barrier_t all_started;

static struct worker {
    pthread_t thread;
    sem_t may_work;
    unsigned destructor_rounds;
} workers[THREADS];

static void work_a_little(void)
{
    burst(72, 256 * KIB);
    burst(9 * KIB, MIB);
    grow_and_shrink(MIB);
}

/* Nothing runs after the last round, so the allocator has to find out that this thread is gone. */
static void work_in_last_round(void *argument)
{
    struct worker *worker = argument;
    if (++worker->destructor_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
        pthread_setspecific(key, worker);
    } else {
        work_a_little();
    }
}

static void *run_worker(void *argument)
{
    struct worker *worker = argument;
    pthread_barrier_wait(&all_started);
    sem_wait(&worker->may_work);
    if ((worker - workers) % 3 == 0) {
        pthread_setspecific(key, worker);
    } else {
        work_a_little();
    }
    return NULL;
}

static void work_in_threads(void)
{
    REQUIRE(pthread_key_create(&key, work_in_last_round) == 0);
    pthread_barrier_init(&all_started, NULL, THREADS + 1);
    for (size_t i = 0; i < THREADS; i++) {
        sem_init(&workers[i].may_work, 0, 0);
        REQUIRE(pthread_create(&workers[i].thread, NULL, run_worker, &workers[i]) == 0);
    }
    pthread_barrier_wait(&all_started);

    /* glibc makes these calls to end a thread. */
    filter_allow(SYS_exit);
    filter_allow(SYS_futex);
    filter_allow(SYS_madvise);
    filter_allow(SYS_rt_sigprocmask);
    confine();
    for (size_t first = 0; first < THREADS; first += THREADS_AT_ONCE) {
        for (size_t i = first; i < first + THREADS_AT_ONCE; i++) {
            sem_post(&workers[i].may_work);
        }
        for (size_t i = first; i < first + THREADS_AT_ONCE; i++) {
            REQUIRE(pthread_join(workers[i].thread, NULL) == 0);
        }
    }
    malloc_trim(0);
    use_the_other_interfaces();
}

static void work_across_fork(void)
{
    /* glibc makes these calls to fork and to wait. */
    filter_allow(SYS_clone);
    filter_allow(SYS_set_robust_list);
    filter_allow(SYS_rt_sigprocmask);
    filter_allow(SYS_wait4);
    confine();
    pid_t child = fork();
    work_a_little();
    int status = -1;
    REQUIRE(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
}

TEST(one_thread_makes_only_the_documented_calls)
{
    assert_child_passes(work_in_one_thread);
}

TEST(threads_that_first_allocate_and_end_under_the_filter_make_no_others)
{
    assert_child_passes(work_in_threads);
}

TEST(a_fork_makes_no_others)
{
    assert_child_passes(work_across_fork);
}

TEST(a_refused_madvise_is_survived)
{
    refuses_madvise = true;
    assert_child_passes(work_in_one_thread);
    assert_child_passes(work_in_threads);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_thread_makes_only_the_documented_calls),
        cmocka_unit_test(threads_that_first_allocate_and_end_under_the_filter_make_no_others),
        cmocka_unit_test(a_fork_makes_no_others),
        cmocka_unit_test(a_refused_madvise_is_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
