/*
 * Pages for guarded blocks. A strip is inaccessible address space in which cells are opened, one
 * after the other, each with a guard page on either side. No cell is used twice, and a strip is
 * unmapped when all of its cells are forgotten. A large cell has a strip of its own.
 *
 *     | guard | open pages | guard | guard | closed again | guard | not yet used ...
 *
 * Owns the strips and their lock, which a caller takes only inside a lane. Keeps no errno.
 */
#pragma once

#include "tools/guard/bounds.h"

/* What one page table maps, where pages have 4 KiB. */
enum { MAX_STRIP_PAGES = 512 };

struct cell {
    struct range pages;
    uint16_t strip; /* never 0 */
};

enum refusal {
    REFUSED_NOTHING,
    REFUSED_MEMORY,
    REFUSED_ADDRESS_SPACE,
    REFUSED_AREAS,
    REFUSED_BY_SYSTEM,
};

void strips_init(const struct guard_bounds *bounds);

/* Opens `size` bytes of whole, zeroed pages, with room to grow by `reserve`. */
enum refusal cell_open(struct cell *cell, size_t size, size_t alignment, size_t reserve);
/* Moves the end of a cell's pages. False, with nothing done, if it has no room there. */
bool cell_resize(struct cell cell, uintptr_t end);
void cell_close(struct cell cell);
/* Lets the address of a closed cell go. */
void cell_forget(struct cell cell);

/* Whether the address is in a strip, and in no open cell. Takes no lock, so a handler may ask. */
bool strips_forbid(uintptr_t address);

/* Every lane must be held. */
void strips_visit(void (*visit)(struct range strip, void *context), void *context);

struct cell_totals {
    size_t count;
    size_t bytes;
};

/* Of the open cells. Takes no lock. */
struct cell_totals cell_totals(void);
