#include "base/output/program_file.h"

#include "base/output/file.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>

/* Enough for the longest of the openings below. */
enum { OPENING_SIZE = 16 };

/* The last is the kind of text that stands in for a library, as libc.so does. */
static const char *const code_openings[] = {ELFMAG, "!<arch>\n",        "!<thin>\n",
                                            "#!",   "/* GNU ld script", NULL};

/* A profile, a trace, a report, statistics in JSON, and the launcher's picture. */
static const char *const own_openings[] = {
    "heap profile:", "= Start\n", "mymalloc: ", "{\"pid\":", "<svg ", NULL};

static bool starts_with_any(const char *text, const char *const *openings)
{
    while (*openings != NULL && strncmp(text, *openings, strlen(*openings)) != 0) {
        openings++;
    }
    return *openings != NULL;
}

bool is_program_file(const char *path)
{
    struct stat status;
    if (!path_status(path, &status) || !S_ISREG(status.st_mode) || status.st_size == 0) {
        return false;
    }
    char opening[OPENING_SIZE + 1] = {0};
    int file = file_open(path, O_RDONLY | O_NONBLOCK);
    file_read(file, 0, opening, OPENING_SIZE);
    file_close(file);
    /*
     * A shell runs any text that has an execute bit. But on some file systems every file has one,
     * and there the output of an earlier run must stay writable.
     */
    bool is_executable = (status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0;
    return is_executable ? !starts_with_any(opening, own_openings)
                         : starts_with_any(opening, code_openings);
}
