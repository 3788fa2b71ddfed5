/*
 * Tells the kernel which page size each frame of the arenas is to have, and splits a huge page
 * before a part of it goes back. These functions need the frame's lock.
 */
#pragma once

#include "core/pages/frame.h"

/* Gives a clean frame the page size that core/pages/huge.h chose. */
void advice_enter_frame(struct frame *frame, enum advice advice);

/* Call before a part of a frame is returned. */
void advice_split_frame(struct frame *frame);
/* A split fails in silence while a forked child shares the page, so it is tried again for a time.
 */
void advice_retry_split(struct frame *frame);
/* Call before these pages of a frame are unmapped. */
void advice_forget_frame(struct frame *frame, struct page_span span);

/* Call before a fork. Needs no lock. */
void advice_note_fork(void);
