/*
 * The index of a region's holes, under the region's lock: a treap, ordered by address, in which
 * each hole knows the largest beneath it. First fit, insertion and removal take O(log holes).
 *
 * The index is checked first and changed afterwards, so that damage cannot stop a change halfway.
 */
#pragma once

#include "region/call.h"

/* The lowest hole that holds a chunk of this size. */
struct chunk *holes_first_fit(struct call *call, size_t size);

/* Checks every hole that a removal or insertion within `span`, ends included, would read. */
bool holes_check(struct call *call, struct range span);

/* Checks the whole index, and that the fingerprints of its holes add up to `fingerprint`. */
bool holes_check_all(struct call *call, uint64_t fingerprint);

static inline uint64_t hole_fingerprint(const struct chunk *chunk)
{
    return scramble((uintptr_t)chunk);
}

/* Removes the holes that start within `span`. */
void holes_remove(struct mymalloc_region *region, struct range span);

/* Adds a free chunk, and seals it. */
void holes_insert(struct mymalloc_region *region, struct chunk *chunk);
