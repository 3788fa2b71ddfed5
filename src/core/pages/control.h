/*
 * Memory for the allocator's own records. It lies between guard pages, out of reach of the
 * program's overflows, unless the system refuses a mapping. Owns the lock that guards it.
 */
#pragma once

#include "base/common.h"

/* Zeroed and aligned to a cache line, or NULL. It is never freed, so callers reuse their own. */
void *control_allocate(size_t size);

/* Whether the address is in such memory. The lock must be held. */
bool control_holds(uintptr_t address);

void control_lock(void);
void control_unlock(void);
