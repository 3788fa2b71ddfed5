/* Keeps the heap whole across fork, by freezing it while the process is copied. */
#pragma once

#include <stdbool.h>

void fork_register_handlers(void);

/* Whether a fork on the way to this process may have left other threads behind. */
bool fork_has_lost_threads(void);
