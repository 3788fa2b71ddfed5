#include "process/wrappers.h"

#include <dlfcn.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

static _Atomic bool is_watching = true;
static const char *_Atomic last_seen;

void wrappers_watch(void)
{
    last_seen = NULL;
    is_watching = true;
}

const char *wrappers_stop_watching(void)
{
    is_watching = false;
    return last_seen;
}

/* Every wrapped function takes words and returns one, and none takes more than seven. */
typedef intptr_t word;
typedef word function(word, word, word, word, word, word, word);

static function *enter(const char *name)
{
    static _Thread_local bool is_inside;
    if (is_watching && !is_inside) {
        is_inside = true;
        last_seen = name;
        free(malloc(100000));
        is_inside = false;
    }
    return dlsym(RTLD_NEXT, name);
}

/* Under other names in C, so that they need not repeat the declarations of libc. */
#define DIRECT(name)                                                                               \
    function wrapper_of_##name __asm__(#name);                                                     \
    word wrapper_of_##name(word a, word b, word c, word d, word e, word f, word g)                 \
    {                                                                                              \
        return enter(#name)(a, b, c, d, e, f, g);                                                  \
    }
#include "api/direct/list.h"

/* The library makes these system calls by number. */
DIRECT(getpid)
DIRECT(fstat)
DIRECT(stat)
DIRECT(lstat)
DIRECT(mprotect)
