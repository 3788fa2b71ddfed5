/*
 * The log of calls, in the format of glibc's mtrace. Each call is written at once, so the log is
 * whole however the process ends.
 *
 * An address must be logged as free before it is logged as allocated again. So a free is logged
 * before it happens and an allocation after, and a resize, which is both, holds the trace's lock.
 */
#pragma once

#include "tools/symbols/unwind.h"

void trace_start(const char *name);

/* The program's call of the allocator. No lock may be held. */
code_place trace_place(const struct origin *origin);

void trace_lock(void);
void trace_unlock(void);

/* These need the lock. A result of NULL is logged as a failure. */
void trace_allocation(code_place call, const void *result, size_t size);
void trace_release(code_place call, const void *pointer);
void trace_resize(code_place call, const void *pointer, const void *result, size_t size);

/* In the child of a fork. */
void trace_forget_file(void);
