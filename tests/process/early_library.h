/* A library that is initialised before the allocator and glibc, and finalised after the program. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

struct early_state {
    bool environ_was_unset;
    char *small; /* both filled with 'e' */
    char *large;
    pthread_key_t late_key; /* like the allocator's own, it needs memory to be set */
    unsigned handler_calls;
    bool speaks_at_exit;
};

enum { EARLY_SMALL = 100, EARLY_LARGE = 300000 };

struct early_state *early_state(void);
