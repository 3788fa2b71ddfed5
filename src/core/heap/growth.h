/* Grows and shrinks the main arena, whose lock must be held. */
#pragma once

#include "core/heap/arena.h"

/*
 * Takes memory from the system, so that arena_find will find `size` bytes. `chunk_size` is that of
 * the chunks that are going to fill them.
 */
bool main_arena_grow(size_t size, size_t chunk_size);

static inline size_t main_arena_top_size(void)
{
    const struct arena *arena = MAIN_ARENA;
    return arena->top != NULL ? (uintptr_t)arena->break_marker - (uintptr_t)arena->top : 0;
}

/* These two lower the break, and leave `pad` bytes of the top: as far as it goes, ... */
void main_arena_shrink_top(size_t pad);
/* ... or only over frames whose pages have been returned, which is quick. */
void main_arena_shed_frames(size_t pad);

/* Unmaps the mapped segments that hold nothing. */
void main_arena_unmap_segments(void);
