/*
 * Sees the signal of a fault before the program does. Owns what the program had installed, and a
 * lock that is taken only inside a lane, or before the program runs.
 */
#pragma once

#include <signal.h>
#include <stdbool.h>

/*
 * Looks at a fault, and returns whether the process must die of it. If not, it goes on to the
 * program's handler. Where there is none, `is_unhandled` is set, and the process dies in any case.
 */
typedef bool trap_judge(const siginfo_t *info, const ucontext_t *context, bool is_unhandled);

/*
 * Puts our handler in front of the present one, unless that is ours. Call it again from time to
 * time, to get in front of one that the program has installed since.
 */
void trap_install(int number, trap_judge *judge);

/* Gives this thread a stack for handlers, unless it has one, so that its own may overflow. */
void trap_provide_stack(void);
