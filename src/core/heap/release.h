/* Turns chunks that nobody holds into free ones. The lock of their arena must be held. */
#pragma once

#include "core/heap/arena.h"

/*
 * Merges neighbouring chunks with each other and with whichever neighbours are free. None may be
 * marked as in use: their headers stay behind, to tell a second free. Returns the hole.
 */
struct range release_chunks(struct arena *arena, struct range chunks);
