/* Takes memory back into the arenas. No arena's lock may be held. */
#pragma once

#include "core/heap/arena.h"

/* To the depot of the first chunk's arena, if it suits that, and otherwise as heap_release does. */
void heap_give(struct batch batch, size_t size_class);
/* To the runs and bins of the chunks' arenas. */
void heap_release(struct batch batch, size_t size_class);

/* Releases at least `count` chunks of a depot. False if it has run empty before. */
bool heap_drain_depot(const struct arena *arena, size_t count);

/* Frames that an ORDER_FRAMES took from a pool, to the same one or another. */
void heap_release_frames(struct arena *pool, struct range frames);
