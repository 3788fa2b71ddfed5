#include "support/clock.h"

_Atomic time_t clock_seconds = 1000;
