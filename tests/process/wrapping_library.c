/* Makes the first allocation of the process, as the constructor of libstdc++ does. */
#include "process/wrappers.h"

#include <stdlib.h>

static const char *seen = "no constructor";

__attribute__((constructor)) static void allocate_first(void)
{
    wrappers_watch();
    free(calloc(1, 70000));
    seen = wrappers_stop_watching();
}

const char *wrapper_seen_by_constructor(void)
{
    return seen;
}
