/* Built without frame pointers, and with every call kept, so that the frames are known. */
#include "base/options/options.h"
#include "support/test.h"
#include "tools/symbols/stack.h"
#include "tools/symbols/symbol.h"

#include <alloca.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const struct stack *volatile captured;

static NOINLINE void capture(void)
{
    struct origin origin = origin_here(__builtin_return_address(0));
    captured = stack_capture(&origin);
}

/* The frames have these functions among them in this order, starting with the first. */
static void assert_calls(const char *const *names)
{
    for (unsigned i = 0; i < captured->depth && *names != NULL; i++) {
        const char *symbol = symbol_at(captured->calls[i]);
        bool matches = symbol != NULL && strncmp(symbol, *names, strlen(*names)) == 0;
        assert_true(matches || i != 0);
        names += matches;
    }
    if (*names != NULL) {
        fail_msg("%s is not among the %u frames", *names, captured->depth);
    }
}

#define ASSERT_CALLS(...) assert_calls((const char *const[]){__VA_ARGS__, NULL})

static NOINLINE void plain_frame(void)
{
    capture();
}

static NOINLINE void call_with(volatile char *room, void (*next)(void))
{
    room[0] = 0;
    next();
}

static NOINLINE void vast_frame(void)
{
    volatile char room[300000];
    call_with(room, plain_frame);
}

static volatile size_t variable_size = 100;

static NOINLINE void realigned_frame(void)
{
    _Alignas(256) volatile char aligned[256];
    aligned[0] = 0;
    call_with(alloca(variable_size + (size_t)aligned[0]), vast_frame);
}

static NOINLINE void variable_frame(void)
{
    call_with(alloca(variable_size), realigned_frame);
}

TEST(frames_of_every_shape_are_followed_and_the_same_stack_is_kept_once)
{
    const struct stack *stacks[3];
    for (volatile size_t i = 0; i < 2; i++) {
        variable_frame();
        stacks[i] = captured;
        ASSERT_CALLS("plain_frame", "vast_frame", "realigned_frame", "variable_frame", "frames_of",
                     "main");
    }
    variable_frame();
    stacks[2] = captured;
    assert_true(stacks[0] == stacks[1] && stacks[1] != stacks[2]);
}

static int compare_and_capture(const void *a, const void *b)
{
    capture();
    return a != b;
}

TEST(the_frames_of_the_c_library_are_followed)
{
    int items[4] = {0};
    qsort(items, COUNT_OF(items), sizeof *items, compare_and_capture);
    ASSERT_CALLS("compare_and_capture", "the_frames_of");
}

TEST(the_depth_is_as_the_option_says)
{
    options.stack_depth = 2;
    variable_frame();
    options.stack_depth = MAX_STACK_DEPTH;
    assert_int_equal(captured->depth, 2);
}

static void on_signal(int number)
{
    (void)number;
    capture(); /* NOLINT(bugprone-signal-handler,cert-sig30-c): the signal is raised, not sent */
}

TEST(a_signal_handler_on_its_own_stack_leads_back_to_what_it_interrupted)
{
    static char room[256 * KIB];
    assert_int_equal(sigaltstack(&(stack_t){.ss_sp = room, .ss_size = sizeof room}, NULL), 0);
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK};
    assert_int_equal(sigaction(SIGUSR1, &action, NULL), 0);
    assert_int_equal(raise(SIGUSR1), 0);
    ASSERT_CALLS("on_signal", "a_signal_handler");
}

TEST(a_coroutines_stack_ends_at_its_start)
{
    size_t page = (size_t)getpagesize();
    char *room = mmap(NULL, 17 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(room + 16 * page, page, PROT_NONE), 0);
    static ucontext_t coroutine;
    static ucontext_t back;
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){.ss_sp = room, .ss_size = 16 * page};
    coroutine.uc_link = &back;
    makecontext(&coroutine, plain_frame, 0);
    assert_int_equal(swapcontext(&back, &coroutine), 0);
    ASSERT_CALLS("plain_frame");
    assert_true(captured->depth <= 3);
}

static void *run_on_small_stack(void *unused)
{
    plain_frame();
    return unused;
}

TEST(the_smallest_thread_stack_is_enough)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    assert_int_equal(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN), 0);
    assert_int_equal(pthread_create(&thread, &attributes, run_on_small_stack, NULL), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    ASSERT_CALLS("plain_frame", "run_on_small_stack");
}

static uintptr_t return_address(size_t frame)
{
    code_place call = captured->calls[frame];
    return place_module(call)->bias + place_offset(call) + 1;
}

/* What a JIT, or a wrong unwind table, can lead to: any code address above any stack contents. */
TEST(a_stack_of_random_words_is_never_read_beyond_its_pages)
{
    size_t page = (size_t)getpagesize();
    char *room = mmap(NULL, 1024 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    uintptr_t *words = (uintptr_t *)(room + page);
    size_t count = page / sizeof *words;
    assert_int_equal(mprotect(words, page, PROT_READ | PROT_WRITE), 0);
    struct range code = module_at((uintptr_t)capture)->range;
    variable_frame();
    uint64_t seed = 6;
    size_t deepest = 0;
    for (size_t round = 0; round < 3000; round++) {
        for (size_t i = 0; i < 32; i++) {
            uintptr_t real = return_address(random_below(&seed, captured->depth));
            uintptr_t in_code = code.start + random_below(&seed, range_size(code));
            uintptr_t choices[] = {real,
                                   real,
                                   real,
                                   in_code,
                                   random_next(&seed),
                                   (uintptr_t)room + random_below(&seed, 3 * page)};
            words[random_below(&seed, count)] = choices[random_below(&seed, COUNT_OF(choices))];
        }
        uintptr_t pc = return_address(round % captured->depth) - 1;
        uintptr_t *sp = &words[random_below(&seed, count)];
        struct origin origin = {{pc, (uintptr_t)sp, words[round % count], 0},
                                .caller = (void *)return_address(0)};
        code_place calls[MAX_STACK_DEPTH];
        deepest = max_size(deepest, unwind(&origin, calls, MAX_STACK_DEPTH));
    }
    assert_true(deepest > 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_of_every_shape_are_followed_and_the_same_stack_is_kept_once),
        cmocka_unit_test(the_frames_of_the_c_library_are_followed),
        cmocka_unit_test(the_depth_is_as_the_option_says),
        cmocka_unit_test(a_signal_handler_on_its_own_stack_leads_back_to_what_it_interrupted),
        cmocka_unit_test(a_coroutines_stack_ends_at_its_start),
        cmocka_unit_test(the_smallest_thread_stack_is_enough),
        cmocka_unit_test(a_stack_of_random_words_is_never_read_beyond_its_pages),
    };
    options.stack_depth = MAX_STACK_DEPTH;
    stacks_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
