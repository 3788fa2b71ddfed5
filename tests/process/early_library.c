#include "early_library.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* glibc keeps the values of this many keys in the thread, and allocates room for the others. */
enum { KEYS_WITHOUT_ALLOCATION = 32 };

static struct early_state state;

struct early_state *early_state(void)
{
    return &state;
}

static void use_every_path(void)
{
    free(realloc(realloc(calloc(1, 10), 100000), 1000000));
}

static void fork_handler(void)
{
    use_every_path();
    state.handler_calls++;
}

__attribute__((constructor)) static void start(void)
{
    state.environ_was_unset = environ == NULL;
    for (int i = 0; i <= KEYS_WITHOUT_ALLOCATION; i++) {
        pthread_key_create(&state.late_key, free);
    }
    pthread_atfork(fork_handler, fork_handler, fork_handler);
    state.small = memset(malloc(EARLY_SMALL), 'e', EARLY_SMALL);
    state.large = memset(malloc(EARLY_LARGE), 'e', EARLY_LARGE);
}

__attribute__((destructor)) static void finish(void)
{
    use_every_path();
    if (state.speaks_at_exit && write(STDOUT_FILENO, state.small, 3) != 3) {
        abort();
    }
    free(state.small);
    free(state.large);
}
