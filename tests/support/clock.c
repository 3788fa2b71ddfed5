#include "support/clock.h"

time_t clock_seconds = 1000;

int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    (void)clock;
    *now = (struct timespec){.tv_sec = clock_seconds};
    return 0;
}
