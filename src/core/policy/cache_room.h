/*
 * What a thread may cache. Its room grows with use, under one cap for all threads. A thread that
 * has given much since its last refill is in a burst of frees, and then keeps next to nothing: each
 * cached chunk would pin a page, and the thread may be about to park. Needs no lock.
 */
#pragma once

#include "base/common.h"

/* One thread's account. */
struct room {
    size_t reserved; /* the most that its cache can hold, in bytes */
    size_t trades;   /* how often a list was empty or full */
    size_t given;    /* bytes given to the arenas since the last refill */
    ptrdiff_t held;  /* bytes taken from the arenas, less those given */
    size_t refusals; /* how often the cap has kept it from growing */
};

/* Makes the cap that of so many arenas, which are opened as threads meet on more processors. */
void room_note_arenas(unsigned count);

/* Counts a trade, and reserves this much more if that has been earned and the cap allows it. */
bool room_grow(struct room *room, size_t bytes);
/* Whether a cache that keeps being refused room should start afresh, to share out what it has. */
bool room_is_outdated(const struct room *room);
/* For a cache that is now empty. */
void room_give_up(struct room *room);
/* For a new thread, in the cache of one that has ended. */
void room_inherit(struct room *room);

/* How long a list of such chunks may grow: one that is both refilled and flushed, and any other. */
size_t room_two_way_length(size_t chunk_size);
size_t room_one_way_length(size_t chunk_size);

/* An arena's `demand` tells whether its refills have lately outweighed what it was given. */
void room_note_refill(struct room *room, size_t bytes, _Atomic size_t *demand);
void room_note_given(struct room *room, size_t bytes, _Atomic size_t *demand);

bool room_is_in_burst(const struct room *room);
/* How many chunks a list may gather meanwhile. That shrinks as the thread's blocks run out. */
size_t room_burst_length(const struct room *room);
