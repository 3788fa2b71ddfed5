/*
 * The library's one thread, which exists only if an option asks for it. It gives memory back and
 * writes dumps, and owns the handler of the dump signal.
 */
#pragma once

/* At start-up, after the modes. No lock may be held. A failure gets one line. */
void helper_start(void);

/* The same in the child of a fork, once the heap can be used again. */
void helper_restart_in_child(void);
