/*
 * The live blocks during a leak scan, numbered from 0, and how each stands. A small one takes four
 * bytes. Owns no state. The heap must be frozen for as long as they are in use.
 */
#pragma once

#include "base/array.h"
#include "tools/leaks/leak_report.h"

enum standing {
    DIRECT = LEAK_DIRECT,
    INDIRECT = LEAK_INDIRECT,
    SUPPRESSED = LEAK_SUPPRESSED,
    REACHED,
    UNSEEN,
    LOST,   /* and not yet known to be direct or indirect */
    LEADER, /* the same, and no lost block before it leads to it */
};

struct candidates {
    /* Each is in order of address. */
    struct array chunks;
    struct array groups; /* of neighbouring chunks, which give their start as an offset */
    struct array large;
    size_t recent; /* the group that was last used, and is likely to be the next */
    bool damaged;
};

/* Beside the errors of the system. */
enum { HEAP_IS_DAMAGED = -1 };

#define NO_CANDIDATE SIZE_MAX

/* Lists them all as unseen, and returns 0; or ENOMEM, or HEAP_IS_DAMAGED. Release them anyway. */
int candidates_list(struct candidates *candidates);
void candidates_release(struct candidates *candidates);

/* It fits 32 bits. */
size_t candidates_count(const struct candidates *candidates);
/* The one that a pointer to this address keeps alive, or NO_CANDIDATE. */
size_t candidates_find(struct candidates *candidates, uintptr_t address);

struct range candidate_block(struct candidates *candidates, size_t number);
enum standing candidate_standing(const struct candidates *candidates, size_t number);
void candidate_set_standing(struct candidates *candidates, size_t number, enum standing standing);
