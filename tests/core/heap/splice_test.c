/* Segments join and split as frames pass between the arenas and the system. */
#include "core/heap/segment.h"
#include "harness/chunks.h"
#include "support/clock.h"

#include <pthread.h>
#include <string.h>
#include <unistd.h>

#define CHUNK_SIZE (64 * KIB)

enum { CHUNKS_PER_FRAME = 32, THREADS = 4 };

static size_t segments_of(const struct arena *arena)
{
    size_t count = 0;
    for (struct range at = {0}; range_size(at = segment_after(at)) != 0;) {
        count += LOAD(frame_of(at.start)->arena_index) == arena->index;
    }
    return count;
}

static struct arena *open_arena(unsigned pair)
{
    take(CHUNK_SIZE);
    return heap_open_arena(pair);
}

static void take_many(struct arena *arena, char **chunks, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        chunks[i] = take_from(arena, CHUNK_SIZE);
    }
}

static void give_many(char **chunks, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        give(chunks[i]);
    }
}

CHILD_TEST(frames_that_follow_each_other_make_one_segment)
{
    char *chunks[4 * CHUNKS_PER_FRAME];
    struct arena *arena = open_arena(1);
    take_many(arena, chunks, COUNT_OF(chunks));
    REQUIRE(segments_of(arena) == 1);
    for (size_t i = 1; i < COUNT_OF(chunks); i++) {
        REQUIRE(chunks[i] - chunks[i - 1] == chunks[1] - chunks[0]);
    }
    require_sound_heap();
}

CHILD_TEST(a_segment_that_falls_empty_serves_another_arena_before_the_break_rises)
{
    char *chunks[4 * CHUNKS_PER_FRAME];
    struct arena *first = open_arena(1);
    struct arena *second = open_arena(2);
    take_many(first, chunks, COUNT_OF(chunks));
    take_from(second, CHUNK_SIZE);
    give_many(chunks, COUNT_OF(chunks));
    malloc_trim(0);
    REQUIRE(segments_of(first) == 0);
    require_sound_heap();

    char *top = sbrk(0);
    take_many(second, chunks, COUNT_OF(chunks) - CHUNKS_PER_FRAME / 2);
    REQUIRE((char *)sbrk(0) <= top && segments_of(first) == 0 && segments_of(second) <= 2);
    require_sound_heap();
}

CHILD_TEST(a_vacant_frame_joins_the_segments_on_both_sides)
{
    char *chunks[CHUNKS_PER_FRAME];
    struct arena *outer = open_arena(1);
    take_from(outer, CHUNK_SIZE);
    char *between = take_from(open_arena(2), CHUNK_SIZE);
    take_many(outer, chunks, COUNT_OF(chunks));
    REQUIRE(segments_of(outer) == 2);
    give(between);
    malloc_trim(0);
    take_many(outer, chunks, COUNT_OF(chunks) / 2);
    REQUIRE(segments_of(outer) == 1);
    require_sound_heap();
}

CHILD_TEST(a_trim_splits_a_mapped_segment_around_its_free_frames)
{
    warm_pool_for(MIB);
    warm_pool_for(5 * MIB);
    char *below = memset(malloc(MIB), 'x', MIB);
    char *middle = malloc(5 * MIB + 512 * KIB);
    char *above = memset(malloc(MIB), 'y', MIB);
    REQUIRE(segments_of(MAIN_ARENA + 1) == 1);
    size_t taken = address_space_taken();
    free(middle);
    malloc_trim(0);
    REQUIRE(segments_of(MAIN_ARENA + 1) == 2 && address_space_taken() <= taken - FRAME_SIZE);
    REQUIRE(is_filled_with(below, 'x', MIB) && is_filled_with(above, 'y', MIB));
    require_sound_heap();
    free(below);
    free(above);
    malloc_trim(0);
    REQUIRE(segments_of(MAIN_ARENA + 1) == 0);
}

static void *burst(void *barrier)
{
    enum { BLOCKS = 2000 };
    void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        blocks[i] = malloc(20 * KIB);
        if (i % (BLOCKS / 8) == 0) {
            pthread_barrier_wait(barrier);
        }
    }
    pthread_barrier_wait(barrier);
    for (size_t i = 0; i < BLOCKS; i++) {
        free(blocks[i]);
    }
    return NULL;
}

/* It comes to 160 MiB. Returns where the break was before. */
static char *burst_in_threads(void)
{
    pthread_barrier_t barrier;
    pthread_t threads[THREADS];
    REQUIRE(malloc(1) != NULL);
    char *before = sbrk(0);
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (size_t i = 0; i < THREADS; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, burst, &barrier) == 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    return before;
}

CHILD_TEST(the_break_falls_in_time_after_a_burst_in_several_threads)
{
    char *before = burst_in_threads();
    for (size_t second = 0; second < 10; second++) {
        clock_seconds++;
        free(malloc(200 * KIB));
    }
    REQUIRE((char *)sbrk(0) < before + 40 * MIB);
}

CHILD_TEST(a_trim_lowers_it_at_once)
{
    char *before = burst_in_threads();
    malloc_trim(0);
    REQUIRE((char *)sbrk(0) < before + 2 * FRAME_SIZE);
    require_sound_heap();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_that_follow_each_other_make_one_segment),
        cmocka_unit_test(a_segment_that_falls_empty_serves_another_arena_before_the_break_rises),
        cmocka_unit_test(a_vacant_frame_joins_the_segments_on_both_sides),
        cmocka_unit_test(a_trim_splits_a_mapped_segment_around_its_free_frames),
        cmocka_unit_test(the_break_falls_in_time_after_a_burst_in_several_threads),
        cmocka_unit_test(a_trim_lowers_it_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
