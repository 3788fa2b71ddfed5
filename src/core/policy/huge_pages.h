/*
 * What gets transparent huge pages. One fault then does the work of 512, but it makes 2 MiB
 * resident. So they go where the allocator knows the memory to be filled, or the waste to be
 * bounded, and no block is ever read to find out. Needs no lock.
 */
#pragma once

#include "base/common.h"

/* The size of a huge page, and so of the aligned pieces in which address space is managed. */
#define FRAME_SIZE (2 * MIB)

/* What the kernel is told. Without advice, the system's setting holds. */
enum advice { ADVICE_NONE, ADVICE_HUGE, ADVICE_SMALL };

/* What has become of an arena's clean pages. Its lock guards this. All zeros are a fresh start. */
struct filling {
    size_t bytes;
    ptrdiff_t small_lead; /* how far small chunks have lately outweighed other chunks and gaps */
};

void huge_note_filling(struct filling *filling, size_t chunk_size, size_t chunk_bytes, size_t gap);
/* In the child of a fork, along with every `filling`. */
void huge_forget_filling(void);

/* For a clean frame that an arena is about to cut chunks from. */
enum advice huge_advice_for_arena(const struct filling *filling);
/* For large blocks, apart from what huge_take gives. */
enum advice huge_advice_for_large(void);

/*
 * The frames of a new large block that are to be huge, which may be none. They count against a cap
 * until they are released. Only a block from calloc is commonly sparse, so it should not ask.
 */
struct range huge_take(struct range block);
/* How far before a frame's edge such a block should start, or 0 if it would get none. */
size_t huge_lead_for(size_t size);
/* For a mapping that grows, and has taken this much so far: how much it has taken now. */
size_t huge_take_for_growth(size_t size, size_t taken);
void huge_release(size_t taken);
size_t huge_taken(void);
