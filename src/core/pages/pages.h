/*
 * What the arenas say about their pages. Every range here is of whole pages, and may be empty. The
 * caller holds the lock of the arena that they belong to; these functions take the frames' locks.
 */
#pragma once

#include "core/pages/budget.h"
#include "core/pages/frame.h"

/* New from the system, and so clean. */
void pages_add(struct range pages);
/* About to go back to the system for good. */
void pages_remove(struct range pages, struct usage *usage);

/* Free from now on, and the allocator may return them at any time. Some may be free already. */
void pages_free(struct range pages, struct usage *usage);

/*
 * About to be written to, by chunks of this size. Some may be in use already. Returns those at
 * their end that were clean.
 */
struct range pages_claim(struct range pages, size_t chunk_size, struct usage *usage);

/* How many bytes of them are clean. The heap must be frozen. */
size_t pages_clean_bytes(struct range pages);
