/*
 * The record of every mapping, found by the address of its block, so that a pointer is judged
 * without being followed. Owns the lock that guards the records and the spares; every function here
 * needs it held.
 */
#pragma once

#include "base/list.h"
#include "core/heap/chunk.h"

struct mapping {
    void *block;
    size_t request;
    struct range memory; /* its pages, or the contents of its host */
    struct chunk *host;  /* the span that stands in for pages of its own, or NULL */
    bool spare;          /* freed, and kept to be used again */
    bool stuck;          /* a spare that could not be unmapped, whose pages have been returned */
    bool huge;           /* it may lie in huge pages */
    bool watched;        /* its block is a sample for core/pages/huge.h */
    unsigned shelved_at; /* the tick in which it became a spare */

    size_t counted;       /* as in use, by the budget */
    uintptr_t fresh_from; /* no block has used its memory from here on, when it is handed out */

    /* The lock guards these even while the record is not in the registry. */
    struct mapping *lower; /* siblings: see spares.h */
    struct mapping *higher;
    struct mapping *same_hash;
    struct list_node by_size;
    struct list_node by_age;
};

void registry_lock(void);
void registry_unlock(void);

/* A zeroed record, or NULL. */
struct mapping *registry_new_record(void);
void registry_drop_record(struct mapping *mapping);

/* A record that is not in the registry belongs to one thread, which needs no lock to use it. */
void registry_add(struct mapping *mapping);
void registry_remove(struct mapping *mapping);

struct mapping *registry_find(const void *block);
/* Every record in turn, in no order. Start with NULL. */
struct mapping *registry_next(const struct mapping *mapping);

/* Whether a block at this address was among the last few thousand removed. Slow. */
bool registry_recently_held(const void *block);
