/* How the helper thread sleeps, and is woken. Owns one word of state, which needs no lock. */
#pragma once

#include "base/common.h"

#include <signal.h>

#define NO_DEADLINE UINT64_MAX

/* Ends the helper's sleep, or else its next one. Async-signal-safe, and cheap when it is awake. */
void bell_ring(void);

/*
 * For the helper: sleeps until the bell rings, or os_milliseconds reaches the deadline. It also
 * accepts `signal`, unless that is 0, and returns whether that came, with `info` set. May return
 * early.
 */
bool bell_wait(uint64_t deadline, int signal, siginfo_t *info);

/* In the child of a fork, where no helper sleeps. */
void bell_reset(void);
