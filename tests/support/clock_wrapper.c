/* Every test's clock_gettime. It is apart from clock.c, which only some tests link. */
#include "support/clock.h"

#include <stdatomic.h>

#pragma weak clock_seconds

int __real_clock_gettime(clockid_t clock, struct timespec *now);

int __wrap_clock_gettime(clockid_t clock, struct timespec *now)
{
    if (&clock_seconds == NULL) {
        return __real_clock_gettime(clock, now);
    }
    /* Relaxed, so that the clock hides no race from ThreadSanitizer. */
    *now = (struct timespec){.tv_sec = atomic_load_explicit(&clock_seconds, memory_order_relaxed)};
    return 0;
}
