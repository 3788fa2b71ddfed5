/*
 * Leases: how a side arena gets memory from the main arena, and gives it back. The side arena's
 * lock must be held; these functions take the main arena's.
 *
 *     | span header | chunk | chunk | ... | end marker |
 *
 * A lease is a whole number of slots, so one lock guards all that a slot's record describes.
 */
#pragma once

#include "core/heap/arena.h"

/* Where the chunks of a lease lie. Its end marker is at the end of that. */
static inline struct range lease_row(const struct chunk *span)
{
    struct range contents = span_contents(span);
    return (struct range){contents.start, contents.end - sizeof(struct wide_chunk)};
}

/* Adds a lease with room for `size` bytes. Takes memory from the system only if `may_grow`. */
bool lease_take(struct arena *arena, size_t size, size_t chunk_size, bool may_grow);

/* Gives back the lease that a free chunk fills. */
void lease_give_back(struct arena *arena, struct free_chunk *chunk);
/* The same, unless it is worth keeping as the arena's one empty lease. */
void lease_note_empty(struct arena *arena, struct free_chunk *chunk);
