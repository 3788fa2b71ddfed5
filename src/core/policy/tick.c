#include "core/policy/tick.h"

#include "base/os.h"

enum {
    /* Long enough to span the rounds of a busy program, and short enough to see memory fall. */
    TICK_MS = 1000,
    /* The cheap clock moves once in each of the kernel's own ticks, which are no longer. */
    CLOCK_LAG_MS = 10,
};

static _Atomic uint64_t tick_end;
static _Atomic unsigned number;

bool tick_start(void)
{
    uint64_t never = 0;
    return LOAD(tick_end) == never &&
           atomic_compare_exchange_strong(&tick_end, &never, os_milliseconds() + TICK_MS);
}

unsigned tick_number(void)
{
    return LOAD(number);
}

bool tick_is_due(void)
{
    uint64_t end = LOAD(tick_end);
    return end != 0 && os_milliseconds() >= end;
}

unsigned tick_take(void)
{
    uint64_t end = LOAD(tick_end);
    uint64_t now = os_milliseconds();
    if (end == 0 || now < end || !atomic_compare_exchange_strong(&tick_end, &end, now + TICK_MS)) {
        return 0;
    }
    unsigned ticks = 1 + (unsigned)((now - end) / TICK_MS);
    number += ticks;
    return ticks;
}

unsigned tick_time_left(void)
{
    uint64_t end = LOAD(tick_end);
    return end == 0 ? 0 : CLOCK_LAG_MS + (unsigned)excess_over(end, os_milliseconds());
}
