/*
 * A plugin that is loaded with RTLD_DEEPBIND, as PHP's are, looks for malloc in libc before it
 * looks in the process. So does dlsym with a library's handle, as in ctypes.CDLL("libc.so.6").free.
 * Blocks would then pass between two allocators. Owns no state.
 */
#pragma once

/* Makes libc's own table of symbols lead to our functions, if it can. Call once, at start-up. */
void redirect_libc(void);
