/*
 * Tells one build of a module from another, in memory and on disk. A build is named by the id that
 * the linker gave it, or else by its file's size and time. Owns no state, and never allocates.
 */
#pragma once

#include "base/common.h"

#include <elf.h>
#include <sys/stat.h>

/* As long as a SHA-256. Of a longer id, the rest is ignored. */
enum { MAX_BUILD_ID_SIZE = 32 };

struct build {
    char name[2 * MAX_BUILD_ID_SIZE + 1]; /* one word */
};

/* It equals the build of no file. */
#define UNKNOWN_BUILD ((struct build){"unknown"})

/* What follows a path that no longer leads to the build: in the kernel's lists, and in a frame. */
#define DELETED_MARK " (deleted)"
#define REPLACED_MARK " (replaced)"

/* Takes such a mark off the end of a path. Returns whether it was there. */
bool cut_mark(char *path, const char *mark);

/* The bytes of the id among the notes of a segment, which can be read at `notes`; or none. */
struct range build_id_among(const Elf64_Phdr *segment, const void *notes);
/* The same for a loaded module that begins at this address. Its memory is probed first. */
struct range build_id_in_memory(uintptr_t start, uintptr_t bias);

struct build build_of_id(struct range id);
struct build build_of_status(const struct stat *status);
