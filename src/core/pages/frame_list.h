/*
 * Remembers which frames are worth a visit, so that a large heap need not be searched. It is a
 * bitmap of their buckets, needs no lock, and may name too many: a visitor checks each frame.
 */
#pragma once

#include "core/pages/frame.h"

struct frame_list {
    _Atomic uint64_t words[FRAME_BUCKETS / 64];
};

static inline void frame_list_add(struct frame_list *list, const struct frame *frame)
{
    size_t bucket = frame_bucket(frame->start);
    uint64_t bit = (uint64_t)1 << bucket % 64;
    if ((atomic_load(&list->words[bucket / 64]) & bit) == 0) {
        atomic_fetch_or(&list->words[bucket / 64], bit);
    }
}

/* Moves `*bucket` down to the next one on the list. False if there is none below it. */
static inline bool frame_list_step_down(struct frame_list *list, size_t *bucket)
{
    while (*bucket != 0) {
        size_t last = *bucket - 1;
        uint64_t below = LOAD(list->words[last / 64]) & UINT64_MAX >> (63 - last % 64);
        *bucket = align_down(last, 64);
        if (below != 0) {
            *bucket += floor_log2(below);
            return true;
        }
    }
    return false;
}

/* Call this before looking at the bucket's frames, so that no addition is lost. */
static inline void frame_list_remove(struct frame_list *list, size_t bucket)
{
    atomic_fetch_and(&list->words[bucket / 64], ~((uint64_t)1 << bucket % 64));
}
