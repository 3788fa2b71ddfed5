/* The layout of a flame graph: each function is a box on top of its caller's, as wide as its bytes.
 */
#pragma once

#include "launcher/view/heap.h"

struct box {
    struct frame frame;
    size_t level; /* 0 for the outermost frames */
    double left;  /* the bytes that lie to the left of it */
    double bytes;
};

/* An array of those with at least this many bytes, level by level. */
struct array boxes_of(const struct heap *heap, double least_bytes);
