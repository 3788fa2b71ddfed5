/* Returns the arenas' free pages to the system, as far as the allowance asks for it. */
#pragma once

#include "heap/arena.h"

/* Tells the allowance what has changed in an arena, whose lock must be held. */
void purge_note(struct arena *arena);

/* Releases an arena's lock, and then returns pages if its changes call for that. */
void arena_unlock(struct arena *arena);

/* Returns whatever is over the allowance. No arena's lock may be held. */
void purge_excess(void);

/* Returns all that it can, except `pad` bytes of the top. False if there was nothing. */
bool purge_all(size_t pad);
