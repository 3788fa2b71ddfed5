/* Hands free pages of one frame back to the system. The frame's lock must be held. */
#pragma once

#include "core/pages/effort.h"
#include "core/pages/frame.h"

/*
 * Discards these free pages, as far as the effort lasts; and all of a frame that is wholly free.
 * Those that the system refuses become locked. False if none went back.
 */
bool discard_pages(struct frame *frame, const struct page_set *wanted, struct effort *effort);

/* Discards the locked pages, if the first of them has been unlocked since. False if it has not. */
bool discard_locked_pages(struct frame *frame);
