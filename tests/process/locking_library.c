/* A library with the usual fork handlers: they hold its mutex, under which it also allocates. */
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock(void)
{
    pthread_mutex_lock(&mutex);
}

static void unlock(void)
{
    pthread_mutex_unlock(&mutex);
}

void allocate_under_library_lock(void)
{
    lock();
    free(malloc(200000));
    unlock();
}

__attribute__((constructor)) static void start(void)
{
    pthread_atfork(lock, unlock, unlock);
}
