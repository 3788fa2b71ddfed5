/*
 * Turns a profile's addresses into places in modules, which are the same in every run. Owns the
 * modules of all profiles.
 */
#pragma once

#include "launcher/binary.h"
#include "launcher/view/profile_file.h"

/* One build of a program or a library. */
struct library {
    size_t number; /* 0 for the one that stands in for none */
    const char *path;
    const struct binary *binary; /* NULL unless that very build is at hand */
};

struct frame {
    const struct library *library;
    uintptr_t offset;
};

/* A frame for each of its addresses. They last for ever. Warns of each build that is not at hand.
 */
const struct frame *frames_of(const struct profile *profile);

/* NULL if it is not known. */
const struct function *function_of(struct frame frame);
