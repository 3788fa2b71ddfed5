/*
 * The time of a test that is linked with --undefined=clock_seconds. It stands still unless the test
 * moves it, so a slow machine changes nothing.
 */
#pragma once

#include <time.h>

extern _Atomic time_t clock_seconds;
