#include "base/output/numbered_file.h"

#include "base/os.h"
#include "base/output/file.h"
#include "base/output/print.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* More than any name that is made here adds to the stem. */
enum { MOST_ADDED = 32 };

static void append(void *context, const char *text, size_t size)
{
    strncat(context, text, size);
}

__attribute__((format(printf, 2, 3))) static void spell(char *path, const char *format, ...)
{
    struct printer printer;
    printer_to_sink(&printer, append, path);
    path[0] = '\0';
    va_list arguments;
    va_start(arguments, format);
    print_list(&printer, format, arguments);
    va_end(arguments);
    print_flush(&printer);
}

/* A number always begins with 0, which tells it from the process id that ends a child's file. */
static void name_next_free(struct numbered_files *series, const char *stem)
{
    struct stat status;
    do {
        spell(series->path, "%s.0%03u", stem, ++series->number);
    } while (link_status(series->path, &status));
}

static int folder_length(const char *path)
{
    return (int)(strrchr(path, '/') + 1 - path);
}

/* The file has no name until it is whole, so a process that is killed leaves nothing behind. */
static bool write_nameless(struct numbered_files *series, const char *bytes, size_t size)
{
    spell(series->draft, "%.*s", folder_length(series->path), series->path);
    int file = file_open(series->draft, O_WRONLY | O_TMPFILE);
    spell(series->draft, "/proc/thread-self/fd/%d", file);
    bool done = file >= 0 && file_write(file, bytes, size) == 0 &&
                linkat(AT_FDCWD, series->draft, AT_FDCWD, series->path, AT_SYMLINK_FOLLOW) == 0;
    file_close(file);
    return done;
}

/* For file systems that have no nameless files. */
static int write_and_rename(struct numbered_files *series, const char *bytes, size_t size)
{
    spell(series->draft, "%.*s.mymalloc-%lx", folder_length(series->path), series->path,
          os_random());
    int file = file_open(series->draft, O_WRONLY | O_CREAT | O_EXCL);
    if (file < 0) {
        return errno;
    }
    int error = file_write(file, bytes, size);
    file_close(file);
    if (error == 0 && rename(series->draft, series->path) != 0) {
        error = errno;
    }
    if (error != 0) {
        unlink(series->draft);
    }
    return error;
}

int numbered_file_write(struct numbered_files *series, const char *stem, const char *bytes,
                        size_t size)
{
    if (strlen(stem) >= PATH_MAX - MOST_ADDED) {
        return ENAMETOOLONG;
    }
    name_next_free(series, stem);
    int error = write_nameless(series, bytes, size) ? 0 : write_and_rename(series, bytes, size);
    series->number -= error != 0;
    return error;
}
