/* What /proc/self/smaps says about an address. */
#pragma once

#include <stdbool.h>

/* Whether the kernel's area there has this one of the two-letter VmFlags. It must be mapped. */
bool area_has_flag(const void *address, const char *flag);
