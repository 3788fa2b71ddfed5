/* Corrects what the dynamic linker binds between this library and libc. Call at start-up. */
#pragma once

/* Has base/libc.h's calls go to libc's own functions, past any wrapper that is preloaded. */
void bind_us_to_libc(void);

/*
 * A plugin that is loaded with RTLD_DEEPBIND, as PHP's are, looks for malloc in libc before it
 * looks in the process. So does dlsym with a library's handle, as in ctypes.CDLL("libc.so.6").free.
 * Blocks would then pass between two allocators, so this points libc's symbols at our functions.
 */
void bind_libc_to_us(void);
