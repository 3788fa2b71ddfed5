/*
 * Corrects what the dynamic linker binds between this library and libc. Owns what it has found out
 * about the two, which is written once, before there is a second thread.
 */
#pragma once

#include "base/common.h"

extern HIDDEN _Atomic bool is_bound_to_libc;
COLD void bind_us_to_libc_now(void);

/*
 * Has the calls in api/direct/list.h go to libc's own functions. Call at start-up, and before an
 * allocation: in a program with the static archive, shared libraries allocate before we start.
 */
static inline void bind_us_to_libc(void)
{
    if (UNLIKELY(!LOAD(is_bound_to_libc))) {
        bind_us_to_libc_now();
    }
}

/*
 * A plugin that is loaded with RTLD_DEEPBIND, as PHP's are, looks for malloc in libc before it
 * looks in the process. So does dlsym with a library's handle, as in ctypes.CDLL("libc.so.6").free.
 * Blocks would then pass between two allocators, so this points libc's symbols at our functions.
 * Call at start-up, after the above, and once the options are read.
 */
void bind_libc_to_us(void);
