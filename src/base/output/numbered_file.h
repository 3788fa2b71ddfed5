/* A series of files, each of which appears whole or not at all. Owns no state. */
#pragma once

#include "base/common.h"

#include <limits.h>

/* All zero bytes are a series that has not begun. */
struct numbered_files {
    unsigned number; /* of the last one */
    /* Room to work in, which a small stack would not have. */
    char path[PATH_MAX];
    char draft[PATH_MAX];
};

/*
 * Writes the next of STEM.0001, STEM.0002 and so on that does not exist. The stem is an absolute
 * path. Returns 0 or an errno.
 */
int numbered_file_write(struct numbered_files *series, const char *stem, const char *bytes,
                        size_t size);
