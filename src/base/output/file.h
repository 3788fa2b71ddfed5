/* Files, without stdio. Nothing here allocates or is a cancellation point. Failures set errno. */
#pragma once

#include "base/array.h"

#include <sys/stat.h>

/* A descriptor that closes on exec, or -1. */
int file_open(const char *path, int flags);
void file_close(int file);

/* fstat, stat and lstat, which fakeroot and libfaketime would wrap. False on failure. */
bool file_status(int file, struct stat *status);
bool path_status(const char *path, struct stat *status);
bool link_status(const char *path, struct stat *status);

/* Reads up to `size` bytes from that offset, and returns how many; 0 at the end or on failure. */
size_t file_read(int file, size_t offset, void *bytes, size_t size);

/* Writes all of the bytes. Returns 0, or the error that stopped it, and keeps errno. */
int file_write(int file, const char *bytes, size_t size);

/* strerror, which never loads a translation, since that would allocate. */
const char *error_text(int error);

/*
 * Adds all of a file, which may be a pipe, to an array of char. Returns 0 or an error, which is
 * EFBIG as soon as there are more than `most` bytes.
 */
int file_read_stream(const char *path, size_t most, struct array *bytes);

/* All of a text file and a terminating zero, as an array of char. Empty on failure. */
struct array file_read_text(const char *path);
/* The same for the kernel's list of this process's memory areas. */
struct array file_read_maps(void);
