/* The files of modules, as they are on disk now. Owns every one that has been opened. */
#pragma once

#include "tools/symbols/elf_file.h"

struct binary {
    const char *path; /* the first that led to it */
    struct elf_file file;
    struct array functions; /* also those of its debug file, if that is installed */
};

/* The same for every path to a file, until that is written again. NULL, with errno, on failure. */
const struct binary *binary_at(const char *path);

/* Whether the symbols show that the code at this offset is not that function's. */
bool binary_contradicts(const struct binary *binary, uintptr_t offset, const char *symbol);

/* Whether it was written after this time. */
bool binary_is_newer(const struct binary *binary, struct timespec time);

/*
 * A frame's offset is the last byte of a call. So one that is not shows a different build, even
 * where the names agree. Only the frames around a signal differ: the return from the handler,
 * which lies in no function, and the next one, which was interrupted anywhere.
 */
enum site { SITE_OUTSIDE_FUNCTIONS, SITE_CALL, SITE_NO_CALL };
enum site binary_site(const struct binary *binary, uintptr_t offset);

/* What to add to the offsets of a mapped part of its code to get addresses. False if it has none.
 */
bool binary_code_shift(const struct binary *binary, struct range in_file, uintptr_t *shift);
