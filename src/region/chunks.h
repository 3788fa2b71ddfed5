/*
 * Splits, merges and lays out chunks, under the region's lock. Each function checks all that it
 * will touch before its first write, so one that fails has changed nothing.
 */
#pragma once

#include "region/call.h"

/* A used chunk from the lowest hole that fits. Sizes are from 1 to REGION_SIZE_LIMIT. */
struct chunk *chunks_allocate(struct call *call, size_t block_size);

/* These take a chunk from find_block. */
bool chunks_release(struct call *call, struct chunk *chunk);
bool chunks_resize_in_place(struct call *call, struct chunk *chunk, size_t block_size);
struct chunk *chunks_move(struct call *call, struct chunk *chunk, size_t block_size);

/* The end of a segment: its last used chunk, if it has one, and the free bytes behind that. */
struct tail {
    const struct chunk *last_used;
    size_t free_bytes;
};

/* These take a sound segment. */
bool chunks_find_tail(struct call *call, const struct segment *segment, struct tail *tail);
bool chunks_lengthen_segment(struct call *call, struct segment *segment, size_t size);

/* Makes one hole of a segment. The caller has checked the index at that address. */
void chunks_format_segment(struct mymalloc_region *region, const struct segment *segment);
