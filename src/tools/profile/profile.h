/* The sampled heap profile. Owns the files. */
#pragma once

#include "base/common.h"

void profile_start(const char *name);

/* Writes to the file of that name, or for NULL to the profile's own. Returns 0 or an errno. */
int profile_write(const char *name);
/* Writes the next of the numbered files beside its own. One thread at a time may. */
void profile_write_numbered(void);

/* In the child of a fork. */
void profile_forget_parent(void);
