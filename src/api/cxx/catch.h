/*
 * A stack frame that stops any exception, with no help from a C++ runtime or from the unwinder's
 * library. Owns the exception that this thread has just caught.
 */
#pragma once

#include "base/common.h"

#include <unwind.h>

typedef void any_function(void);

/* Returns what the function does for these two arguments, or anything if it throws. */
HIDDEN void *catch_during(size_t first, size_t second, any_function *function);

/* Call straight after that. Gives what was thrown, or NULL. */
struct _Unwind_Exception *catch_take(void);
