/*
 * The text of a profile, in pprof's heap_v2 format. Owns no state. The lines with a # are for the
 * launcher, and pprof passes over them. A line feed in a path is \012, as the kernel writes it.
 *
 *     heap profile: BLOCKS: BYTES [BLOCKS: BYTES] @ heap_v2/PERIOD      live, and ever allocated
 *     BLOCKS: BYTES [BLOCKS: BYTES] @ ADDRESS...
 *
 *     MAPPED_LIBRARIES:
 *     # stack depth N
 *     # module START END BIAS BUILD PATH
 *     the lines of /proc/self/maps
 *     # end
 */
#pragma once

#include "base/array.h"

/* The whole profile, as an array of char. It is incomplete if memory ran out. */
struct array profile_text(void);
