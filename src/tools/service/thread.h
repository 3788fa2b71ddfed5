/* One thread that never keeps a finished process alive. Owns its identity, and a pthread key. */
#pragma once

/*
 * Runs `body` in a thread that blocks every signal. Returns 0 or an errno. It allocates.
 *
 * The process still ends with the program's last thread. Where that cannot be arranged, as in a
 * fully static program, `stop` is called if the calling thread ends, and must make `body` return.
 */
int thread_start(void *(*body)(void *unused), void (*stop)(void));
