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
    uint8_t arena_index;
};

_Static_assert(FRAME_SIZE / SLOT_SIZE * sizeof(struct run) == FRAME_RUN_TABLE_SIZE,
               "a frame's record holds those of its slots");

/* How free a run is, which decides the list that it is on. */
enum run_level {
    RUN_READY,  /* a sixteenth or more: that is as fast as waiting for half, and leaner */
    RUN_SPARSE, /* half or more. These serve last, so they may yet come wholly free. */
    RUN_THIN,   /* sparse, with so few chunks in use that most of its pages could be purged */
    RUN_FULL,   /* on no list */
};

/* A run has eight pages. */
enum { THIN_RUN_CHUNKS = 3 };

static inline enum run_level run_level(const struct run *run)
{
    if (run->free_bytes * 16U < run->size) {
        return RUN_FULL;
    }
    if (run->free_bytes * 2U < run->size) {
        return RUN_READY;
    }
    size_t in_use = (size_t)(run->size - run->free_bytes);
    return in_use > THIN_RUN_CHUNKS * class_size(run->size_class) ? RUN_SPARSE : RUN_THIN;
}

/* The runs of one class. */
struct run_class {
    struct list listed[RUN_FULL]; /* newest first */
    struct run *serving; /* one that an order took a part of. It serves until it is full. */
    size_t handed_out;   /* about how many bytes of the class are out, loose ones too */
};

/* Plain classes up to 1 KiB, and then the aligned ones. */
enum {
    SMALL_ALIGNED_CLASSES = (SMALL_LIMIT_LOG2 - ALIGNED_LINEAR_LOG2 + 1) << STEPS_LOG2,
    RUN_CLASSES = CLASS_FIRST_LARGE + SMALL_ALIGNED_CLASSES,
};

struct runs {
    size_t dissolved_last; /* which class */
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

/*
 * Makes a run of a batch of neighbours in rising order, all of them free. Its slot has none yet. It
 * serves next, or it would stay wholly free if another has come ready meanwhile.
 */
void run_open(struct arena *arena, struct batch chunks, size_t size_class);

/* Up to `most` chunks, all from one run. The batch is empty if no run is ready. */
struct batch runs_take(struct arena *arena, size_t size_class, size_t most);

/* Puts a run's chunks from the head of a list on the run's own, and returns the rest. */
struct cached_chunk *run_give(struct arena *arena, struct run *run, struct cached_chunk *list,
                              size_t *count);

/* Dissolving this many takes about a tenth of a millisecond. */
enum { RUNS_PER_STEP = 16 };

/*
 * Dissolves the oldest runs of this level, `most` at most: their free chunks merge, to serve any
 * size, and the others are loose from then on. Returns how many.
 */
size_t runs_dissolve(struct arena *arena, enum run_level level, size_t most);
