/* Grows and shrinks the main arena, whose lock must be held. */
#pragma once

#include "heap/arena.h"

/*
 * Takes memory from the system, so that arena_find will find `size` bytes. `chunk_size` is that of
 * the chunks that are going to fill them.
 */
bool main_arena_grow(size_t size, size_t chunk_size);

/*
 * Gives back the address space of a lifted hole, where it can: all but `pad` bytes if it is the
 * top, and all of it if it fills a mapped segment. Returns false if nothing of it is left to place.
 */
bool main_arena_shrink(struct hole *hole, size_t pad);
