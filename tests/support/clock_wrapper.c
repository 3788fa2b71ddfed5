/* Every test's clock_gettime. It is apart from clock.c, which only some tests link. */
#include "support/clock.h"

#pragma weak clock_seconds

int __real_clock_gettime(clockid_t clock, struct timespec *now);

int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    if (&clock_seconds == NULL) {
        return __real_clock_gettime(clock, now);
    }
    *now = (struct timespec){.tv_sec = clock_seconds};
    return 0;
}
