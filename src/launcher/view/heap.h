/* What each call stack holds in a profile, or how much more than in an earlier one. */
#pragma once

#include "launcher/view/frames.h"

struct holder {
    double bytes; /* below zero if it has shrunk */
    double blocks;
    size_t depth;
    const struct frame *frames; /* the innermost first */
};

struct sum {
    double bytes;
    size_t stacks;
};

struct heap {
    const char *name;
    const char *base;     /* the name of the earlier profile, or NULL */
    size_t stack_depth;   /* 0 if it is not known */
    struct array holders; /* one for each stack that holds or has grown, the largest first */
    struct sum held;      /* by those; shares are of this */
    struct sum shrunk;
};

/* Exits if a file is not a profile. */
struct heap heap_read(const char *name, const char *base);

/* How many of their outermost frames two stacks share. */
size_t shared_depth(const struct holder *a, const struct holder *b);
/* For qsort. Stacks that share their outer frames come together. */
int compare_stacks(const void *a, const void *b);

/* As in "72.0 MiB", and "72.0 MiB (75497472 bytes)". */
struct figure {
    char text[96];
};

struct figure rounded_size(double bytes);
struct figure exact_size(double bytes);
