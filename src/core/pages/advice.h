/*
 * Tells the kernel which page size frames are to have, and splits a huge page before a part of it
 * is purged. The caller holds no lock, and has the frames to itself: they are busy, or in its
 * block.
 */
#pragma once

#include "core/pages/frame.h"

/* For whole frames. ADVICE_NONE only undoes ADVICE_HUGE, and as that cannot be, gives ADVICE_SMALL.
 */
void advice_give(struct range frames, enum advice advice);
/* The same whatever the records say, for frames that the program may have advised itself. */
void advice_reset(struct range frames);
/* For frames that are about to be unmapped, in whole or in part. Makes no system call. */
void advice_forget(struct range frames);

/*
 * The kernel keeps all of a huge page, and charges for it, while any part is mapped. So before a
 * part of a frame is purged, ask under its lock whether to split it. A split fails in silence while
 * a forked child shares the page, so the frame's `split_retries` then asks for more.
 */
bool advice_plan_split(struct frame *frame);
void advice_split(struct frame *frame, unsigned resident_page);

/* These two are for any pages, and keep no record. The advice is not ADVICE_NONE. */
void advice_tell_kernel(struct range pages, enum advice advice);
/* Splits the huge pages that reach past either end. */
void advice_split_ends(struct range pages);

/* Call before a fork. */
void advice_note_fork(void);
