/* Decides which address space an arena gives back, along with any dirty pages in it. */
#pragma once

#include "core/heap/arena.h"
#include "core/policy/effort.h"

/*
 * One step each, if too much is dirty or the memory has fallen out of use. The arena's lock must
 * be held, and is released meanwhile. False if there is no more to do.
 */
bool shrink_top(struct arena *arena, struct effort *effort);
bool shrink_empty_segment(struct arena *arena, struct effort *effort);

/* All that can go, except `pad` bytes of the top. No lock may be held. */
void shrink_everything(size_t pad);
