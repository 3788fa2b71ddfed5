/*
 * Has a function called when a thread ends, as far as that can be arranged without harm. It is a
 * hint: the call may be missed, and may reach a thread that never asked. Owns a pthread key.
 *
 * A key is the only such hook that takes no lock of the dynamic loader's. Its value proves nothing,
 * since one that is set after the last destructors survives in a recycled stack.
 */
#pragma once

void thread_exit_hook_init(void (*hook)(void *unused));

/* Asks for the call in this thread. May allocate. */
void thread_exit_hook_request(void);
