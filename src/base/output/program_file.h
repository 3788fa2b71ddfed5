/* Tells programs and libraries from the files that we may write. Nothing here allocates. */
#pragma once

#include <stdbool.h>

/* Whether the path leads to a program or a library. Devices and pipes are not opened. */
bool is_program_file(const char *path);
