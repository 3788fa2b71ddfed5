/*
 * The policy's clock. A tick ends after a second, but only when some call looks. Needs no lock.
 */
#pragma once

#include "base/common.h"

/* Until this is called, no tick ends and the clock is not read. False if it had been. */
bool tick_start(void);

/* How many ticks have been taken. */
unsigned tick_number(void);
/* Whether one is over that nobody has taken. */
bool tick_is_due(void);
/* How many are over. Of threads that ask at once, one is told and the others get 0. */
unsigned tick_take(void);

/* After how many milliseconds the next one is sure to be due, or 0 before the start. */
unsigned tick_time_left(void);
