/* With FILE forgotten, the next word takes its place: a flag, or the program that was to run. */
#include "launcher/launcher.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define EXPECTED "%s expects the name of a file to write, but '%s' "

bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool is_open_as(int descriptor, const struct stat *file)
{
    struct stat status;
    return fstat(descriptor, &status) == 0 && is_same_file(&status, file);
}

/* /dev/stdout is meant for output, whatever the mode of the file behind it. */
static bool is_executable(const char *name)
{
    struct stat status;
    return stat(name, &status) == 0 && S_ISREG(status.st_mode) &&
           (status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0 &&
           !is_open_as(STDOUT_FILENO, &status) && !is_open_as(STDERR_FILENO, &status);
}

void demand_output_file(const char *flag, const char *name, bool is_own_word)
{
    if (name[0] == '\0') {
        fail("%s needs a file name", flag);
    }
    if (name[0] == '-') {
        fail(EXPECTED "looks like a flag; for a file of that name, write ./%s", flag, name, name);
    }
    if (is_executable(name)) {
        fail(EXPECTED "is executable; the order is: mymalloc %s FILE PROGRAM", flag, name, flag);
    }
    const char *command = is_own_word && strchr(name, '/') == NULL ? find_in_path(name) : NULL;
    if (command != NULL) {
        fail(EXPECTED "is the program %s; for a file of that name, write ./%s", flag, name, command,
             name);
    }
}

void demand_input_file(const char *flag, const char *name)
{
    struct stat status;
    if (stat(name, &status) != 0 || access(name, R_OK) != 0) {
        fail("%s cannot read '%s': %s", flag, name, strerror(errno));
    }
    if (S_ISDIR(status.st_mode)) {
        fail("%s cannot read '%s': %s", flag, name, strerror(EISDIR));
    }
}
