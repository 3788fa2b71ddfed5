/*
 * One call on a region: it holds the lock, remembers what went wrong, and logs when it is over.
 * Throughout this folder, a function that takes a call and returns false or NULL has said why in
 * it.
 */
#pragma once

#include "region/layout.h"

struct call {
    struct mymalloc_region *region;
    enum mymalloc_region_status status;
    const void *damage;
    mymalloc_region_log_fn *log; /* a copy, for use once the lock is gone */
    void *log_context;
};

/* Locks the region, and checks its record. call_end or call_end_quietly follows in any case. */
bool call_begin(struct call *call, struct mymalloc_region *region);

/* Checks the record again, after the lock has been released and retaken. */
bool call_resume(struct call *call);

/* Unlocks, logs the formatted text with the outcome, and returns the outcome. */
__attribute__((format(printf, 2, 3))) enum mymalloc_region_status call_end(struct call *call,
                                                                           const char *format, ...);
enum mymalloc_region_status call_end_quietly(struct call *call);

/* Sends the formatted text and the outcome of an ended call to `output`, as one line. */
__attribute__((format(printf, 4, 5))) void call_describe(const struct call *call,
                                                         mymalloc_region_log_fn *output,
                                                         void *context, const char *format, ...);

/* These record a failure, and return false. */
static inline bool call_fail(struct call *call, enum mymalloc_region_status status,
                             const void *damage)
{
    call->status = status;
    call->damage = damage;
    return false;
}

static inline bool call_fail_on_record(struct call *call, const void *record)
{
    return call_fail(call, MYMALLOC_REGION_CONTROL_DAMAGED, record);
}

static inline bool call_is_ok(const struct call *call)
{
    return call->status == MYMALLOC_REGION_OK;
}

static inline bool call_met_damage(const struct call *call)
{
    return call->status == MYMALLOC_REGION_FENCE_DAMAGED ||
           call->status == MYMALLOC_REGION_CONTROL_DAMAGED;
}
