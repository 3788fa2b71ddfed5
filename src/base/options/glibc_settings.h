/* What glibc's malloc can be told, by mallopt, variable or tunable, in our terms. Owns no state. */
#pragma once

#include "base/options/options.h"

/* Takes a parameter of mallopt. False only where glibc refuses: all else is used, or passes. */
bool glibc_setting_apply(struct options *into, int parameter, long value);

/* Applies the MALLOC_ variables, and over them GLIBC_TUNABLES. Bad values pass in silence. */
void glibc_settings_read(struct options *into, char *const *environment);
