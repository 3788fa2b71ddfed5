/* Reads a profile's text, whose form is in tools/profile/profile_text.h. Opens no other file. */
#pragma once

#include "base/array.h"

#include <time.h>

#define PROFILE_OPENING "heap profile:"

/* A line of samples, scaled up to the live blocks that they stand for. */
struct sample {
    double bytes;
    double blocks;
    size_t first; /* among the profile's addresses */
    size_t depth;
};

/* Addresses that held a module. */
struct area {
    struct range range;
    char *path;
    /* From a line "# module". An older profile has none, and then the build is NULL. */
    char *build;
    uintptr_t bias;
    /* From the kernel's list. */
    uintptr_t offset;
    uint64_t inode;
};

struct profile {
    const char *name;
    struct timespec date;
    size_t stack_depth;     /* 0 if it is not known */
    struct array samples;   /* those with live bytes */
    struct array addresses; /* of uintptr_t, each within a call; the innermost of a stack first */
    struct array areas;     /* sorted by address */
};

/* Exits if the file is not one whole profile. */
struct profile profile_read(const char *name);
void profile_release(struct profile *profile);
