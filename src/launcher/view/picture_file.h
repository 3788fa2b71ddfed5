/* The file that a picture goes to. An earlier one is replaced only by a whole new one. */
#pragma once

#include <stddef.h>

/* Exits if writing there would destroy a program or a profile, such as one of these two. */
void check_picture_file(const char *name, const char *profile, const char *base);

/* Exits on failure. */
void write_picture_file(const char *name, const char *bytes, size_t size);
