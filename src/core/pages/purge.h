/*
 * Returns the frames' idle pages to the system, as far as the budget asks for it. The caller holds
 * no arena's lock; these functions take only that of the frame in hand.
 */
#pragma once

#include "core/pages/effort.h"
#include "core/pages/frame.h"

/* Tells of a frame that has gained this many idle pages, or a huge page. Its lock must be held. */
void purge_note_frame(struct frame *frame, unsigned gained);

/* Any number of threads may do these two at once. Wholly free frames, from the highest down: */
void purge_whole_frames(struct effort *effort);
/* Frames that have stayed mostly free while a burst of frees went on: */
void purge_settled_frames(struct effort *effort);

/*
 * One thread at a time may do the rest. Starts a round over all frames, which returns the pages
 * that have stayed idle for a tick.
 */
void purge_start_ageing(unsigned ticks);
void purge_stale_pages(struct effort *effort);

/* Returns every free page that takes memory. False if there was none. */
bool purge_everything(void);
