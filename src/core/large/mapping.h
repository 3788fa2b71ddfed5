/*
 * A large block with pages of its own, which the registry finds. These functions take the locks
 * that they need.
 *
 *     | padding | check word | header | the program's bytes ... | headroom |
 */
#pragma once

#include "core/heap/arena.h"
#include "core/large/registry.h"
#include "core/large/request.h"

enum { MAPPING_HEADER_SIZE = 16 };

/* A new block in fresh pages, or NULL. */
void *mapping_allocate(const struct request *request);
/* The same in whole frames of a pool, which go back there. It has at most a frame's alignment. */
void *mapping_allocate_pooled(struct arena **pool, const struct request *request);

/* The live mapping with this block, or NULL. Aborts if its header was overwritten. */
struct mapping *mapping_find(const void *block);
/* The same, but takes it out of the registry, so that of two racing frees only one succeeds. */
struct mapping *mapping_claim(const void *block);
/* Frees one that has been claimed. */
void mapping_release(struct mapping *mapping);

/* Resizes a live mapping's pages, and returns its block. After NULL it is as it was. */
void *mapping_resize(void *block, size_t size);

/* Unmaps the room that realloc has added unasked, for when address space has run out. */
void mappings_drop_headroom(void);

/* These two take no lock. */
size_t mapping_usable_size(const struct mapping *mapping);
bool mapping_header_is_sound(const struct mapping *mapping);
