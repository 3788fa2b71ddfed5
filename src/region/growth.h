/* Adds memory to a region, under its lock. */
#pragma once

#include "region/call.h"

/* A page: few calls of the callback, and little taken that is not needed. */
enum { GROWTH_STEP = 4096 };

/* Makes a new segment of `memory`, which has room for a chunk. */
bool growth_add_segment(struct call *call, struct range memory);

/*
 * Asks the callback for `shortfall` more bytes on the newest segment. If the memory turns out to
 * lie elsewhere, makes a segment for a chunk of `whole` bytes instead. The caller has the turn.
 * The segments have been checked. The lock is released meanwhile, so anything may have changed.
 */
bool growth_extend(struct call *call, size_t shortfall, size_t whole);
