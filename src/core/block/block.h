/*
 * Blocks of any size: chooses between a small block and a large one. This is the allocator without
 * the C library's argument rules, errno and debugging aids. No lock may be held.
 */
#pragma once

#include "core/heap/chunk.h"
#include "core/large/request.h"

/* A live block, as block_find describes it. */
struct block {
    void *start;
    size_t request;
    size_t usable;
    struct chunk *chunk; /* NULL for a large block */
};

/* Sets the allocator up, once. Allocating does that too. */
void block_init(void);

/* A new block, or NULL. The alignment is a power of two, and ALIGNMENT at least. */
void *block_allocate(size_t size, size_t alignment, enum contents contents);

/* Describes the live block that starts at this address. False for any other address at all. */
bool block_find(void *start, struct block *block);

/* Frees the live block that starts at this address. False, with nothing done, for any other. */
bool block_release(void *start);

/* Resizes a block, moving it if need be, and returns where it is. After NULL it is as it was. */
void *block_resize(const struct block *block, size_t size);
