/*
 * Runs: stretches of neighbouring chunks of one small class. Their arena's lock guards them.
 *
 * A freed chunk of a run goes on the run's own list. That touches the chunk and the run's record,
 * and no neighbour. Only a run that is wholly free merges, as one chunk.
 *
 * Address space is divided into slots, and each slot has a record for one run. A run's blocks all
 * start in that slot. It need not fill it: the other chunks there are loose.
 *
 *     | slot                           | slot                           |
 *      | loose | free | run . . . . . . . | run . . . . . . . . | loose ...
 */
#pragma once

#include "base/list.h"
#include "core/heap/batch.h"
#include "core/pages/frame.h"

/* A little faster than 8 KiB, and a class that is just busy enough for runs wastes at most this. */
#define SLOT_SIZE (32 * KIB)

struct run {
    struct cached_chunk *first_free;
    struct list_node node;
    uint16_t start; /* the first block's offset in the slot */
    uint16_t size;  /* in bytes; 0 if the slot has no run */
    uint16_t free_bytes;
    uint8_t size_class;
    uint8_t arena_index : 7;
    bool touched : 1; /* a chunk has come back since runs_dissolve last passed it over */
};

_Static_assert(FRAME_SIZE / SLOT_SIZE * sizeof(struct run) == FRAME_RUN_TABLE_SIZE,
               "a frame's record holds those of its slots");

/* How free a run is, which decides the list that it is on. */
enum run_level {
    RUN_READY,  /* a sixteenth or more: that is as fast as waiting for half, and leaner */
    RUN_SPARSE, /* half or more. These serve last, so they may yet come wholly free. */
    RUN_FULL,   /* on no list */
};

static inline enum run_level run_level(const struct run *run)
{
    if (run->free_bytes * 16U < run->size) {
        return RUN_FULL;
    }
    return run->free_bytes * 2U < run->size ? RUN_READY : RUN_SPARSE;
}

/* The runs of one class. */
struct run_class {
    struct list listed[RUN_FULL]; /* newest first */
    struct run *serving; /* one that an order took a part of. It serves until it is full. */
    size_t handed_out;   /* about how many bytes of the class are out, loose ones too */
    unsigned sparse;     /* how many runs are on that list */

    /* See runs_review. */
    unsigned sparse_at_review;
    unsigned sparse_taken;
    unsigned unwanted;
    unsigned suspected; /* see runs_suspect */
};

/* Plain classes up to 1 KiB, and then the aligned ones. */
enum {
    SMALL_ALIGNED_CLASSES = (SMALL_LIMIT_LOG2 - ALIGNED_LINEAR_LOG2 + 1) << STEPS_LOG2,
    RUN_CLASSES = CLASS_FIRST_LARGE + SMALL_ALIGNED_CLASSES,
};

struct runs {
    struct run_class classes[RUN_CLASSES];
};

static inline bool class_has_runs(size_t size_class)
{
    return class_size(size_class) <= SMALL_LIMIT;
}

static inline struct run_class *runs_of_class(struct runs *runs, size_t size_class)
{
    bool plain = size_class < CLASS_FIRST_LARGE;
    return &runs->classes[plain ? size_class
                                : size_class - CLASS_FIRST_ALIGNED + CLASS_FIRST_LARGE];
}

/* The record of the slot that a chunk's block starts in, or NULL if its frame has no record. */
static ALWAYS_INLINE struct run *slot_of(const struct chunk *chunk)
{
    uintptr_t block = (uintptr_t)chunk_block(chunk);
    struct frame *frame = frame_of(block);
    return LIKELY(frame != NULL) ? (struct run *)frame->run_table + block % FRAME_SIZE / SLOT_SIZE
                                 : NULL;
}

/* Where the run of a chunk's slot lies. */
static ALWAYS_INLINE struct range run_range(const struct run *run, const struct chunk *in_slot)
{
    uintptr_t slot = align_down((uintptr_t)chunk_block(in_slot), SLOT_SIZE);
    return range_at(chunk_of_block((void *)(slot + run->start)), run->size);
}

/* The run that a chunk belongs to, or NULL if it is loose. */
static ALWAYS_INLINE struct run *run_of(const struct chunk *chunk)
{
    struct run *run = slot_of(chunk);
    size_t offset = (uintptr_t)chunk_block(chunk) % SLOT_SIZE;
    return run != NULL && offset - run->start < run->size ? run : NULL;
}

struct arena;

/* Makes a run of a batch of neighbours in rising order, all of them free. Its slot has none yet. */
void run_open(struct arena *arena, struct batch chunks, size_t size_class);

/* Up to `most` chunks, all from one run. The batch is empty if no run is ready. */
struct batch runs_take(struct arena *arena, size_t size_class, size_t most);

/* Puts a run's chunks from the head of a list on the run's own, and returns the rest. */
struct cached_chunk *run_give(struct arena *arena, struct run *run, struct cached_chunk *list,
                              size_t *count);

/*
 * Marks as unwanted the sparse runs that were there at the last review too, and that their class
 * would not soon use at its present pace.
 */
void runs_review(struct arena *arena);
/* Has the sparse runs looked at: those that a burst of frees has left behind are unwanted. */
void runs_suspect(struct arena *arena);
/* Marks every sparse run as unwanted. */
void runs_give_up(struct arena *arena);

/*
 * Dissolves unwanted runs, `most` at most: their free chunks merge, to serve any size, and the
 * others are loose from then on. Returns how many runs it looked at.
 */
size_t runs_dissolve(struct arena *arena, size_t most);
