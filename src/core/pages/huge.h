/*
 * Decides what gets transparent huge pages. One fault then does the work of 512, but it also makes
 * a whole frame resident, so they are a bet that the program will fill what it asked for. Owns the
 * credit that pays for such bets, and its lock. docs/memory.md tells the rules in words.
 *
 * The answer is given to the kernel either way, so the system's default does not matter.
 */
#pragma once

#include "core/pages/frame.h"

/* Whether huge pages are in question at all. With larger pages they are 32 MiB and more. */
static inline bool huge_pages_are_usable(void)
{
    return pages_per_frame() == PAGE_SET_SIZE;
}

/* Whether arenas of this size should grow by whole frames, which may then be huge. */
bool huge_suits_heap(size_t size);

/* In place of a chunk size: nothing but a tag is about to be written. */
enum { CHUNKS_UNKNOWN = 0 };

/* Tells of blocks that chunks of this size have been given in clean pages. */
void huge_note_fresh(struct range blocks, size_t chunk_size);
/* The page size for clean frames that chunks of this size are about to fill. */
enum advice huge_advice_for_frames(struct range frames, size_t chunk_size);

/* Whether one of the last two bets that were judged was won. */
bool huge_is_proven(void);
/* Whether new memory of this size should get huge pages. If so, the credit has paid for them. */
bool huge_bet(size_t size);
/* The same for a block beyond any credit, which only a habit of filling such blocks can pay for. */
bool huge_bet_on_giant(size_t size);
/* Returns the stake for frames that go back without having been touched. */
void huge_refund(size_t size);
/* Has a later bet look at `sample`, to judge the `size` bytes that it stands for. */
void huge_watch(struct range sample, size_t size);
/* Judges the sample that starts here, if one is being watched, because it is about to go. */
void huge_judge(uintptr_t start);
/* Whether a block that is growing from `old` to `size` bytes should get huge pages. */
bool huge_suits_growth(struct range old, size_t size);

void huge_lock(void);
void huge_unlock(void);
