/* How much guarded blocks may take of what the program needs too. Owns no state. */
#pragma once

#include "base/common.h"

struct guard_bounds {
    size_t largest_block;
    size_t live_blocks;
    size_t open_bytes;    /* the pages of those blocks */
    size_t address_space; /* of all strips */
    size_t areas;         /* of the process's vm.max_map_count */
    size_t strip_pages;   /* of a strip that blocks share */
    /* How many freed blocks are kept inaccessible and known, and how much address space. */
    size_t freed_blocks;
    size_t freed_bytes;
};

/* Asks the system for its limits. */
struct guard_bounds guard_bounds_for(bool every_block);
