/*
 * A model of the heap: slots that remember what each block should hold. Every step calls one of the
 * allocation functions and compares the result with the model. A seeded generator or a fuzzer's
 * bytes choose the steps.
 */
#pragma once

#include "harness/harness.h"

enum { MODEL_SLOTS = 512 };

struct slot {
    unsigned char *block; /* NULL if the slot is empty */
    size_t size;
    size_t filled;    /* all of the usable bytes */
    size_t alignment; /* 0 unless aligned_alloc made it */
    size_t pattern;   /* where its contents start in the pattern */
};

struct model {
    uint64_t seed;
    const uint8_t *script; /* if not NULL, these bytes choose instead of the seed */
    size_t script_size;
    bool may_run_out; /* NULL with ENOMEM is an acceptable result */
    bool tunes;       /* some steps call mallopt */
    size_t failures;
    struct slot slots[MODEL_SLOTS];
};

/* Call once, before any thread steps. */
void model_init(void);

/* One step. Some steps swap a block with the mailbox, which all models share. */
void model_step(struct model *model);

/* Allocates and frees one size again and again, which reaches a pool and in time the cache. */
void model_reuse_buffer(struct model *model, size_t size, size_t rounds);

/* Checks every block's contents and frees it. */
void model_finish(struct model *model);
void model_empty_mailbox(void);
