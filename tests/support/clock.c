#include "support/clock.h"

time_t clock_seconds = 1000;
