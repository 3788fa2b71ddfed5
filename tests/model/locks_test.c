/* Which locks threads take, and what they do under them. The linker sends lock calls here. */
#include "model/model.h"

#include "core/cache/threads.h"
#include "core/heap/arena.h"
#include "support/clock.h"

#include <pthread.h>

enum { THREADS = 3, MOST_LOCKS = 256, SLOTS = 3000 };

struct worker {
    pthread_t thread;
    uint64_t seed;
    void *blocks[2 * SLOTS];
    const struct lock *taken[MOST_LOCKS];
    size_t taken_count;
};

static struct worker workers[THREADS];
static _Thread_local struct worker *recording;
static _Thread_local size_t locks_held;

static bool has_taken(const struct worker *worker, const struct lock *lock)
{
    for (size_t i = 0; i < worker->taken_count; i++) {
        if (worker->taken[i] == lock) {
            return true;
        }
    }
    return false;
}

static void record(const struct lock *lock)
{
    if (recording != NULL && !has_taken(recording, lock)) {
        REQUIRE(recording->taken_count < MOST_LOCKS);
        recording->taken[recording->taken_count++] = lock;
    }
}

void __real_lock_acquire(struct lock *lock);
bool __real_lock_try(struct lock *lock);
void __real_lock_release(struct lock *lock);

void __wrap_lock_acquire(struct lock *lock)
{
    record(lock);
    __real_lock_acquire(lock);
    locks_held++;
}

bool __wrap_lock_try(struct lock *lock)
{
    record(lock);
    bool is_taken = __real_lock_try(lock);
    locks_held += is_taken;
    return is_taken;
}

void __wrap_lock_release(struct lock *lock)
{
    locks_held--;
    __real_lock_release(lock);
}

/* Threads take turns, so that the scheduler has no say in which arena each one uses. */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;
static size_t slot_count;
static size_t least_size;
static size_t size_spread;

static void replace_blocks(struct worker *worker)
{
    for (size_t round = 0; round < 4; round++) {
        pthread_mutex_lock(&turn);
        for (size_t step = 0; step < 5000; step++) {
            void **slot = &worker->blocks[random_below(&worker->seed, slot_count)];
            free(*slot);
            *slot = malloc(least_size + random_below(&worker->seed, size_spread));
        }
        pthread_mutex_unlock(&turn);
        pthread_barrier_wait(&barrier);
    }
}

/* All threads have their peaks at once, or one could live on memory that another has left idle. */
static void reach_peak(struct worker *worker)
{
    size_t size = least_size + size_spread;
    pthread_mutex_lock(&turn);
    warm_pool_for(size);
    for (size_t i = 0; i < 2 * slot_count; i++) {
        worker->blocks[i] = malloc(size);
    }
    pthread_mutex_unlock(&turn);
    pthread_barrier_wait(&barrier);
    pthread_mutex_lock(&turn);
    for (size_t i = 0; i < 2 * slot_count; i++) {
        free(worker->blocks[i]);
        worker->blocks[i] = NULL;
    }
    pthread_mutex_unlock(&turn);
    pthread_barrier_wait(&barrier);
}

static void *work_steadily(void *worker)
{
    reach_peak(worker);
    replace_blocks(worker);
    recording = worker;
    replace_blocks(worker);
    recording = NULL;
    return NULL;
}

static void run_workers(void *(*body)(void *))
{
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (size_t i = 0; i < THREADS; i++) {
        workers[i].seed = i;
        REQUIRE(pthread_create(&workers[i].thread, NULL, body, &workers[i]) == 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(workers[i].thread, NULL);
    }
}

static void require_no_common_lock(size_t slots, size_t least, size_t spread)
{
    slot_count = slots;
    least_size = least;
    size_spread = spread;
    run_workers(work_steadily);
    for (size_t i = 0; i < workers[0].taken_count; i++) {
        size_t takers = 0;
        for (size_t j = 0; j < THREADS; j++) {
            takers += has_taken(&workers[j], workers[0].taken[i]);
        }
        REQUIRE(takers < THREADS);
    }
}

CHILD_TEST(threads_that_replace_small_blocks_share_no_lock)
{
    require_no_common_lock(SLOTS, 1, 1000);
}

CHILD_TEST(threads_that_reuse_a_buffer_take_no_lock_at_all)
{
    require_no_common_lock(1, 256 * KIB, 1);
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(workers[i].taken_count == 0);
    }
}

CHILD_TEST(threads_that_reuse_buffers_too_large_to_cache_share_no_lock)
{
    require_no_common_lock(1, 12 * MIB, 1);
}

static void *grow_or_stand_by(void *worker)
{
    REQUIRE(malloc(100) != NULL);
    pthread_barrier_wait(&barrier);
    if (worker == workers) {
        recording = worker;
        for (size_t i = 0; i < 8000; i++) {
            REQUIRE(malloc(i % 8 == 0 ? 40 * KIB : 500) != NULL);
        }
        recording = NULL;
        const struct arena *own = threads_own_cache()->arena;
        for (const struct arena *arena = arenas; arena < arenas + MAX_ARENAS; arena++) {
            REQUIRE(has_taken(worker, &arena->lock) == (arena == own));
        }
    }
    pthread_barrier_wait(&barrier);
    return NULL;
}

CHILD_TEST(a_growing_thread_locks_no_other_arena)
{
    REQUIRE(malloc(100) != NULL);
    run_workers(grow_or_stand_by);
}

static void require_no_lock(struct range pages, int advice)
{
    (void)pages;
    (void)advice;
    REQUIRE(locks_held == 0);
}

static void *step_the_model(void *worker)
{
    struct model model = {.seed = ((struct worker *)worker)->seed};
    for (size_t step = 1; step <= 6000; step++) {
        model_step(&model);
        clock_seconds += step % 1000 == 0;
    }
    model_reuse_buffer(&model, 33 * MIB, 4);
    model_finish(&model);
    return NULL;
}

CHILD_TEST(no_madvise_is_made_under_a_lock)
{
    watch_madvise(require_no_lock);
    run_workers(step_the_model);
    malloc_trim(0);
    REQUIRE(calls_of(CALL_MADVISE) != 0);
}

CHILD_TEST(nor_is_one_when_memory_runs_out)
{
    REQUIRE(realloc(malloc(20 * MIB), 21 * MIB) != NULL);
    watch_madvise(require_no_lock);
    fail_calls_of(CALL_MMAP, true);
    fail_calls_of(CALL_SBRK, true);
    REQUIRE(malloc(100 * MIB) == NULL);
}

int main(void)
{
    model_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_that_replace_small_blocks_share_no_lock),
        cmocka_unit_test(threads_that_reuse_a_buffer_take_no_lock_at_all),
        cmocka_unit_test(threads_that_reuse_buffers_too_large_to_cache_share_no_lock),
        cmocka_unit_test(a_growing_thread_locks_no_other_arena),
        cmocka_unit_test(no_madvise_is_made_under_a_lock),
        cmocka_unit_test(nor_is_one_when_memory_runs_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
