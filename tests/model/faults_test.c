/* Plays one scenario again and again, each time with a different system call failing. */
#include "model/model.h"

#include "core/pages/footprint.h"
#include "core/pages/frame.h"

#include <stdio.h>
#include <string.h>

enum { STEPS = 300, SMALL_BLOCKS = 1500, SMALL_SIZE = 4000 };

static struct model model = {.seed = 7, .may_run_out = true};
static size_t first_failure;
static size_t failure_count;
static bool break_is_blocked;

static void *take_steps(void *unused)
{
    for (size_t step = 0; step < STEPS; step++) {
        model_step(&model);
    }
    return unused;
}

/* Reaches huge pages, a pool and mremap. */
static void grow_and_shrink_buffers(void)
{
    static const size_t sizes[] = {200 * KIB, 2100 * KIB, 5 * MIB, 300 * KIB};
    for (char round = 1; round <= 3; round++) {
        char *buffer = NULL;
        size_t size = 0;
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            char *resized = realloc(buffer, sizes[i]);
            if (resized == NULL) {
                REQUIRE(size == 0 || is_filled_with(buffer, round, size));
                continue;
            }
            REQUIRE(size == 0 || is_filled_with(resized, round, min_size(size, sizes[i])));
            size = sizes[i];
            buffer = memset(resized, round, size);
        }
        free(buffer);
    }
}

/* Grows the arena by several frames, and frees enough to return pages. */
static void fill_and_empty_arena(void)
{
    static char *blocks[SMALL_BLOCKS];
    for (size_t i = 0; i < SMALL_BLOCKS; i++) {
        blocks[i] = calloc(1, SMALL_SIZE);
        if (blocks[i] != NULL) {
            REQUIRE(is_filled_with(blocks[i], 0, SMALL_SIZE));
            memset(blocks[i], (char)i, SMALL_SIZE);
        }
    }
    for (size_t i = 0; i < SMALL_BLOCKS; i++) {
        REQUIRE(blocks[i] == NULL || is_filled_with(blocks[i], (char)i, SMALL_SIZE));
        free(blocks[i]);
    }
}

static void play(void)
{
    size_t before = calls_made();
    fail_calls_of(CALL_SBRK, break_is_blocked);
    fail_calls_after(first_failure, failure_count);
    take_steps(NULL);
    grow_and_shrink_buffers();
    model_reuse_buffer(&model, 128 * KIB, 1500);
    model_reuse_buffer(&model, 33 * MIB, 3);
    fill_and_empty_arena();
    run_in_thread(take_steps, NULL);
    require_sound_heap();
    printf("%zu\n", calls_made() - before);

    /* Once the system works again, nothing has been lost. */
    fail_calls_after(0, 0);
    model.may_run_out = false;
    take_steps(NULL);
    model_finish(&model);
    model_empty_mailbox();
    malloc_trim(0);
    struct mallinfo2 info = mallinfo2();
    REQUIRE(info.hblks == 0 && info.uordblks < 64 * KIB);
    require_sound_heap();

    /* No address space is lost: the books know all of it, and little is outside the arenas. */
    REQUIRE(address_space_taken() <= footprint_now() + 16 * page_size);
    REQUIRE(footprint_now() < info.arena + MIB);
}

static void fail_each_call_in_turn(size_t count, bool block_the_break)
{
    break_is_blocked = block_the_break;
    failure_count = 0;
    size_t calls = strtoul(run_in_child(play)->output, NULL, 10);
    assert_in_range(calls, 15, 1000);
    failure_count = count;
    for (first_failure = 0; first_failure < calls; first_failure++) {
        assert_child_passes(play);
    }
}

TEST(any_one_call_may_fail)
{
    fail_each_call_in_turn(1, false);
}

TEST(any_one_call_may_fail_while_the_break_is_blocked)
{
    fail_each_call_in_turn(1, true);
}

TEST(every_call_from_any_one_on_may_fail)
{
    fail_each_call_in_turn(SIZE_MAX, false);
}

int main(void)
{
    model_init();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_one_call_may_fail),
        cmocka_unit_test(any_one_call_may_fail_while_the_break_is_blocked),
        cmocka_unit_test(every_call_from_any_one_on_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
