#include "support/clock.h"

#include "base/libc.h"

time_t clock_seconds = 1000;

static int read_clock(clockid_t clock, struct timespec *now)
{
    (void)clock;
    *now = (struct timespec){.tv_sec = clock_seconds};
    return 0;
}

/* This runs after the library's own start-up. */
__attribute__((constructor)) static void stop_the_clock(void)
{
    libc_calls.clock_gettime = read_clock;
}
