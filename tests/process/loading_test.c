/* This program runs on glibc's malloc, and loads the library later. */
#include "support/test.h"

#include <dlfcn.h>
#include <errno.h>
#include <gnu/lib-names.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void *(*loaded_malloc)(size_t);
static void (*loaded_free)(void *);

static void *load(void)
{
    void *library = dlopen(LIBRARY_PATH, RTLD_NOW);
    REQUIRE(library != NULL);
    loaded_malloc = dlsym(library, "malloc");
    loaded_free = dlsym(library, "free");
    REQUIRE(loaded_malloc != NULL && loaded_malloc != malloc);
    return library;
}

static pthread_barrier_t barrier;

static void *allocate_between_load_and_unload(void *unused)
{
    pthread_barrier_wait(&barrier);
    for (size_t i = 0; i < 100; i++) {
        loaded_free(loaded_malloc(100));
    }
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    return unused;
}

CHILD_TEST(no_callback_dangles_after_dlclose)
{
    pthread_t thread;
    pthread_barrier_init(&barrier, NULL, 2);
    REQUIRE(pthread_create(&thread, NULL, allocate_between_load_and_unload, NULL) == 0);
    void *library = load();
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    REQUIRE(dlclose(library) == 0);
    pthread_barrier_wait(&barrier);
    pthread_join(thread, NULL);

    int status = -1;
    pid_t child = fork();
    REQUIRE(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
    exit(0);
}

CHILD_TEST(a_block_outlives_unloading_and_loading_again)
{
    void *library = load();
    char *block = memset(loaded_malloc(100), 'x', 100);
    REQUIRE(dlclose(library) == 0);
    load();
    REQUIRE(is_filled_with(block, 'x', 100));
    loaded_free(block);
}

CHILD_TEST(it_loads_after_a_library_that_takes_most_of_the_static_tls)
{
    REQUIRE(dlopen(TLS_LIBRARY_PATH, RTLD_NOW) != NULL);
    load();
    REQUIRE(loaded_malloc(1) != NULL);
}

CHILD_TEST(as_a_guest_it_leaves_the_break_to_glibc)
{
    load();
    void *before = sbrk(0);
    for (size_t i = 0; i < 1000; i++) {
        REQUIRE(loaded_malloc(10000) != NULL);
    }
    REQUIRE(sbrk(0) == before);
}

/* Naming these gives the program copies of them, and leaves libc's own as before its start-up. */
CHILD_TEST(as_a_deeply_bound_guest_it_leaves_the_symbols_of_libc_alone)
{
    REQUIRE(environ != NULL && program_invocation_name != NULL);
    void *libc = dlopen(LIBC_SO, RTLD_NOW);
    void *glibc_free = dlsym(libc, "free");
    REQUIRE(dlopen(LIBRARY_PATH, RTLD_NOW | RTLD_DEEPBIND) != NULL);
    REQUIRE(dlsym(libc, "free") == glibc_free);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_callback_dangles_after_dlclose),
        cmocka_unit_test(a_block_outlives_unloading_and_loading_again),
        cmocka_unit_test(it_loads_after_a_library_that_takes_most_of_the_static_tls),
        cmocka_unit_test(as_a_guest_it_leaves_the_break_to_glibc),
        cmocka_unit_test(as_a_deeply_bound_guest_it_leaves_the_symbols_of_libc_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
