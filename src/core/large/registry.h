/*
 * The record of every mapping, found by the address of its block, so that a pointer is judged
 * without being followed. Owns the lock that guards the records. Functions here need it held,
 * unless they say otherwise.
 */
#pragma once

#include "base/common.h"

struct mapping {
    void *block;
    size_t request;
    struct range memory;
    struct arena *pool;   /* to which its frames go back, or NULL */
    uint64_t sizes;       /* see placement_size_bit */
    size_t counted;       /* in the totals */
    size_t huge_taken;    /* of the cap */
    bool is_advised;      /* the kernel has been told a page size for some of it */
    struct mapping *next; /* in its bucket, or in a list of records that are not in the registry */
};

void registry_lock(void);
void registry_unlock(void);

/* These two take the lock. A zeroed record, or NULL. */
struct mapping *registry_new_record(void);
void registry_drop_record(struct mapping *mapping);

/* A record that is not in the registry belongs to one thread, which needs no lock to use it. */
void registry_add(struct mapping *mapping);
void registry_remove(struct mapping *mapping);

/* Needs no lock. */
size_t registry_count(void);

struct mapping *registry_find(const void *block);
/* Every record in turn, in no order. Start with NULL. */
struct mapping *registry_next(const struct mapping *mapping);

/* Whether a block at this address was among the last few thousand removed. Slow. */
bool registry_recently_held(const void *block);
