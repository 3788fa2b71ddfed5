#include "tools/service/thread.h"

#include "base/common.h"

#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>

/*
 * glibc counts its threads, and the one that takes the count to 0 calls exit. So a thread that is
 * left out of the count cannot keep a process alive whose main thread has called pthread_exit. The
 * count is there for debuggers, and nothing else tells without polling that one is the last thread.
 * It is looked up by name, because a reference would tie the library to one release of glibc.
 */
static _Atomic unsigned *thread_count;

static pthread_t thread;
static size_t stack_size;
static pthread_key_t starter_key;
static void (*stop_body)(void);

/*
 * The default size has room for the program's thread-local variables. A size that no other thread
 * has makes the child of a fork reuse this stack, and leave theirs as they are for the leak scan.
 */
static size_t unusual_stack_size(void)
{
    pthread_attr_t defaults;
    size_t size = 0;
    pthread_attr_init(&defaults);
    pthread_attr_getstacksize(&defaults, &size);
    pthread_attr_destroy(&defaults);
    return size + 64 * KIB;
}

static int create(void *(*body)(void *))
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_size);

    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&thread, &attributes, body, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return error;
}

/* Waits for the end, so that exit handlers run in a thread of the program's. */
static void on_starter_end(void *unused)
{
    (void)unused;
    stop_body();
    pthread_join(thread, NULL);
}

/* Done once, since the child of a fork should not depend on the state of the dynamic linker. */
static int prepare(void)
{
    thread_count = dlsym(RTLD_DEFAULT, "__nptl_nthreads");
    int error = thread_count == NULL ? pthread_key_create(&starter_key, on_starter_end) : 0;
    stack_size = error == 0 ? unusual_stack_size() : 0;
    return error;
}

int thread_start(void *(*body)(void *), void (*stop)(void))
{
    int error = stack_size == 0 ? prepare() : 0;
    if (error != 0) {
        return error;
    }
    stop_body = stop;
    error = create(body);
    if (thread_count == NULL) {
        pthread_setspecific(starter_key, error == 0 ? &thread : NULL);
    } else if (error == 0) {
        atomic_fetch_sub(thread_count, 1);
    }
    return error;
}
