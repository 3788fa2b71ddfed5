/*
 * Reads a region that may be damaged, under its lock, and changes nothing. Every chunk and segment
 * that these functions return has a sound seal.
 */
#pragma once

#include "region/call.h"

bool check_header(struct call *call, const struct chunk *chunk);
bool check_fences(struct call *call, const struct chunk *chunk);
bool check_segments(struct call *call);

/* Checks the whole region, and counts its blocks. */
bool check_region(struct call *call, struct mymalloc_region_stats *stats);
/* Checks the whole region if it was created to be checked on every call. */
bool check_region_if_asked(struct call *call);

/* The neighbours of a sound chunk that has them. */
struct chunk *walk_forward(struct call *call, const struct chunk *chunk);
struct chunk *walk_back(struct call *call, const struct chunk *chunk);

/* These three also return NULL, without failing, when there is no such thing. */

/* The lowest segment that ends above `address`. */
struct segment *find_segment(struct call *call, uintptr_t address);
/* The chunk or end mark that holds `address`, reached from the start of the segment. */
struct chunk *walk_to(struct call *call, const struct segment *segment, uintptr_t address);
/* The same, but with no walk if a chunk starts there. Reads the address to find out. */
struct chunk *find_chunk(struct call *call, const struct segment *segment, uintptr_t address);

/* The used chunk whose block starts at `block`, with its fences checked. */
struct chunk *find_block(struct call *call, const void *block);
