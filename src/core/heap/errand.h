/*
 * No page fault and no system call should happen under an arena's lock. So a thread lets go of the
 * lock for such an errand. It marks the frame that it works on as busy, and only a thread that
 * wants free pages of that very frame has to wait. Every function here is called with the lock
 * held, and whatever was found before it may be gone after.
 */
#pragma once

#include "core/heap/arena.h"

/* Releases the lock, and takes it again. A freeze waits for what lies between the two. */
void errand_begin(struct arena *arena);
void errand_end(struct arena *arena);
/* The same around work on the free pages of a frame. */
void errand_begin_on(struct arena *arena, struct frame *frame);
void errand_end_on(struct arena *arena, struct frame *frame);

/* Waits until none is under way. */
void errands_await(struct arena *arena);

/* One thread at a time moves the end of an arena. False, after a wait, if another was at that. */
bool errand_begin_resizing(struct arena *arena);
void errand_end_resizing(struct arena *arena);

/*
 * These return true if the pages may be claimed and written to now. Otherwise they have waited or
 * faulted some in, and the caller has to look again.
 */

/* Pages that hold nothing but the tags at an end of a segment, and so get no huge page. */
bool ready_for_edge(struct arena *arena, struct range pages);
bool ready_for_chunks(struct arena *arena, struct range pages);
/* A part of a hole, of which the first `written` bytes are about to be written to. */
bool ready_to_cut(struct arena *arena, struct range hole, struct range part, size_t written);
/* Pages that are not written to. */
bool ready_to_claim(struct arena *arena, struct range pages);
