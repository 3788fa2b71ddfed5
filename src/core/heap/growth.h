/*
 * Grows and shrinks an arena. Its lock must be held, and is released meanwhile, as in errand.h.
 */
#pragma once

#include "core/heap/arena.h"

/*
 * Adds a hole of at least `size` bytes, or waits for a thread that is adding one. False if the
 * system refuses.
 */
bool arena_grow(struct arena *arena, size_t size);
/* The same, but only if the new memory would lengthen the top. */
bool arena_grow_top(struct arena *arena, size_t size);

/* The hole, which may be empty, that the break could fall over. If it cannot, the end is 0. */
struct range arena_hole_at_break(const struct arena *arena);

enum shrinking { SHRUNK, LOOK_AGAIN, REFUSED };

/* Gives back a part of a hole, which splice_widest allows. */
enum shrinking arena_shrink(struct arena *arena, struct range hole, struct range part);
