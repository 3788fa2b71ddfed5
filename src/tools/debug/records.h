/*
 * What is known of each tracked block, found by the address that the program holds. The records lie
 * in guarded memory, in shards with a lock each. These functions take those locks and pass copies.
 * Those that have little to say lie elsewhere, in the form of short_records.h.
 */
#pragma once

#include "base/os.h"
#include "tools/guard/strip.h"
#include "tools/symbols/stack.h"

/* As many as a record can count. */
enum { MAX_SMALL_STEPS = 7 };

struct record {
    uintptr_t start;
    size_t size;
    struct stack *allocated;
    const struct stack *freed; /* NULL unless the block waits after its free */
    uint8_t lead_log2;         /* 0, or how far it starts inside the heap's block, for its fences */
    bool sampled;              /* it counts in the profile */
    /* The rest is 0 unless the block is guarded. */
    uint16_t strip;
    uint8_t alignment_log2;
    uint8_t small_steps; /* by which it was resized, in a row */
};

static inline size_t record_lead(const struct record *record)
{
    return record->lead_log2 == 0 ? 0 : (size_t)1 << record->lead_log2;
}

/* The heap's block that holds the program's. */
static inline void *record_outer(const struct record *record)
{
    return (void *)(record->start - record_lead(record));
}

/* The pages of a guarded block. */
static inline struct cell record_cell(const struct record *record)
{
    struct range bytes = {record->start, record->start + max_size(record->size, 1)};
    return (struct cell){range_outward(bytes, os_page_size()), record->strip};
}

/* Replaces a fenced or guarded block's record with the same start. False when memory has run out.
 */
bool records_add(const struct record *record);
/* Whether that has never happened. */
bool records_are_complete(void);

/* These three give the record as it was, or return false if there is none. */
bool records_find(uintptr_t start, struct record *record);
bool records_remove(uintptr_t start, struct record *record);
/* For a fenced or guarded block. Leaves a record that is already marked as it is. */
bool records_mark_freed(uintptr_t start, const struct stack *freed, struct record *record);

/* The record of what lies, with fences, in a live block of the heap. */
bool records_find_inside(struct range outer, struct record *record);

/* Starts loading what the lookup of a fenced block at this address will need. */
void records_prefetch(uintptr_t start);

/* Visits every record, in no order. A shard's lock may be held meanwhile. */
void records_visit(void (*visit)(const struct record *record, void *context), void *context);
/* The same with no lock, so the visitor may look records up. Every lane must be held. */
void records_visit_frozen(void (*visit)(const struct record *record, void *context), void *context);
