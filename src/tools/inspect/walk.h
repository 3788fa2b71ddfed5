/*
 * The one walk over the chunks of the arenas and pools. The heap must be frozen. The walk trusts
 * nothing that it reads, so it neither faults nor loops, however the heap was overwritten.
 */
#pragma once

#include "core/heap/chunk.h"

struct walk_step {
    struct chunk *chunk;
    enum chunk_state state;
    /* The header is unsound. The range then reaches to the end of the row, which cannot be read. */
    bool damaged;
    struct range range;
    struct range row;     /* the chunks around it, up to their end marker */
    struct range segment; /* where that row lies */
};

typedef void walk_visitor(const struct walk_step *step, void *context);

/* Visits every chunk and end marker by rising address. */
void walk_chunks(walk_visitor *visit, void *context);

/* The step whose range holds the address. False if there is none. */
bool walk_find(uintptr_t address, struct walk_step *found);
