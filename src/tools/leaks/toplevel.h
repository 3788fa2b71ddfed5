/* MYMALLOC_LEAKS_IN: turns the leak mode off in every process but one. Owns no state. */
#pragma once

/*
 * The first process to find "toplevel" writes its id over that word, in the environment that its
 * children inherit. So it is still the one after an exec, and they are not.
 */
void toplevel_claim(char *const *environment);

/* At the start, and in the child of a fork. */
void toplevel_exempt_others(void);
