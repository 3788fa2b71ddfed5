/* An order to the arenas, and its result. Owns no state. */
#pragma once

#include "core/heap/arena.h"

enum order_kind {
    ORDER_CHUNKS, /* a batch of one class */
    ORDER_WIDE,   /* one wide chunk */
    ORDER_FRAMES, /* whole frames, which leave the arena */
};

enum growth { MAY_GROW, MAY_NOT_GROW };

struct order {
    struct fit fit;
    enum order_kind kind;
    enum growth growth;

    union {
        struct {
            size_t size_class;
            size_t
                count; /* at most this many chunks; more than one only if the order is ordinary */
        };
        enum chunk_state state; /* of a wide chunk */
    };

    union {
        struct batch batch;
        struct range memory; /* the wide chunk, or the frames */
    };
    struct range zeros; /* bytes of that, or of a single chunk, that are known to be zero */
};

static inline struct order order_for_class(size_t size_class, size_t alignment)
{
    struct fit fit = {class_size(size_class), max_size(alignment, class_alignment(size_class)),
                      HEADER_SIZE};
    return (struct order){fit, ORDER_CHUNKS, MAY_GROW, {{size_class, 1}}, {{NULL, 0}}, {0, 0}};
}

/* A block with more alignment than its class gives is in no run, depot or thread cache as such. */
static inline bool order_is_ordinary(const struct order *order)
{
    return order->kind == ORDER_CHUNKS &&
           order->fit.alignment == class_alignment(order->size_class);
}
