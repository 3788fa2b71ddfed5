/*
 * Large blocks: chooses between the thread's cache, a pool, a mapping and an arena. No lock may be
 * held.
 */
#pragma once

#include "core/large/request.h"

/* Whether glibc's settings let a request that needs this much have mapped memory. */
bool large_may_be_mapped(size_t size);

/* A new block, or NULL. */
void *large_allocate(const struct request *request);
/* Resizes a live large block without a copy. After NULL it is as it was. */
void *large_resize(void *block, size_t size);

/*
 * These free the live large block that starts here, inside the segments or outside them, and return
 * its size. They give 0 for any other address.
 */
size_t large_release_chunk(void *block);
size_t large_release_mapping(void *block);
