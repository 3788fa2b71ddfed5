/* Changes the class of a chunk in use, within its row. Takes the lock of the chunk's arena. */
#pragma once

#include "heap/chunk.h"

/* Frees the tail that a smaller class does not need. */
void chunk_shrink(struct chunk *chunk, size_t size_class, size_t request);

/*
 * Grows into the free chunk or top after it, or failing that into the one before it too, which
 * moves the bytes. Returns the chunk, or NULL if the neighbours are too small.
 */
struct chunk *chunk_grow(struct chunk *chunk, size_t size_class, size_t request);
