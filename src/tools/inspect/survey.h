/*
 * The heap as the program sees it: the walk and the registry, told as pieces. The heap must be
 * frozen. Owns the lens, through which the debug mode says what it has put inside a block, and the
 * annex, through which the guard mode adds its own blocks.
 */
#pragma once

#include "base/common.h"

enum piece_kind {
    PIECE_LIVE,
    PIECE_CACHED, /* freed, and in a thread cache, a run, a depot or the quarantine */
    PIECE_FREE,
    PIECE_CONTROL,  /* an end marker or a thread cache */
    PIECE_FOREIGN,  /* what someone else took with sbrk */
    PIECE_RESERVED, /* address space for guarded blocks, which come later */
    PIECE_DAMAGED,
};

struct piece {
    enum piece_kind kind;
    struct range whole;
    struct range header;
    struct range block; /* the bytes that were asked for */
    size_t fence_size;  /* on either side of the block, as far as the piece reaches */
    size_t size_class;  /* CLASS_WIDE if it has none */
    size_t returned;    /* its bytes that take no memory */
    size_t
        free_in_run; /* in a run's first piece: how many of its cached ones are on its own list */
    bool is_large;   /* a mapping, a live chunk of a pool, or a piece of the annex */
};

typedef void piece_visitor(const struct piece *piece, void *context);

struct survey {
    piece_visitor *visit;
    void *context;
};

/* Visits the arenas and pools by rising address, then the mappings and the annex in no order. */
void survey_heap(piece_visitor *visit, void *context);

/* Has `lens` correct each live piece before it is visited. */
void survey_set_lens(void (*lens)(struct piece *piece));
/* Has `annex` visit the pieces that lie outside the heap. They count as large. */
void survey_set_annex(void (*annex)(struct survey survey));
