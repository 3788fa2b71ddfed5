/*
 * glibc's M_PERTURB: fills new and freed blocks, so that a program which reads either fails soon.
 * Owns no state. No lock may be held.
 */
#pragma once

#include "base/options/options.h"

/* The debug mode has fillings of its own, and checks them. */
static inline bool perturb_is_on(void)
{
    return UNLIKELY(LOAD(options.perturb) != 0) && !options.debug;
}

/* These two do nothing unless the pointer is a live block's. The first spares `kept` bytes. */
void perturb_new(void *pointer, size_t kept);
void perturb_freed(void *pointer);
