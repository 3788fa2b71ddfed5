/*
 * The list of live blocks. It is copied out of the frozen heap and printed after the thaw, since
 * whoever reads the output may need the heap in order to read on.
 */
#pragma once

#include "base/array.h"
#include "base/output/print.h"

enum listing_form { LISTING_RANGES, LISTING_BYTES };

struct listing {
    enum listing_form form;
    uintptr_t arena_start;
    struct array chunks;
    struct array large;
    struct array bytes;
};

/* The heap must be frozen. */
struct listing listing_take(enum listing_form form);

/* Prints the listing and releases it. False if memory ran out, so that blocks are missing. */
bool listing_print(struct listing *listing, struct printer *printer);
