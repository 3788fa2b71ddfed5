#include "core/cache/thread_exit.h"

#include "base/libc.h"

#include <pthread.h>

/*
 * A second libc hands out the same key numbers, and keeps their values in the same places. But
 * glibc stamps a value with how often its key has been created, and ignores one with another stamp.
 * So a key that was created this often hides the values that we set before the second libc came.
 */
enum { KEY_GENERATION = 101 };

static pthread_key_t key;
static bool has_key;

void thread_exit_hook_init(void (*hook)(void *unused))
{
    has_key = pthread_key_create(&key, hook) == 0;
    for (unsigned generation = 1; has_key && generation < KEY_GENERATION; generation++) {
        pthread_key_delete(key);
        has_key = pthread_key_create(&key, hook) == 0;
    }
}

void thread_exit_hook_request(void)
{
    /* Once there is a second libc, the place may hold a value of its own. */
    if (has_key && !libc_has_a_twin()) {
        pthread_setspecific(key, &key);
    }
}
