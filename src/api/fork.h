/* Keeps the heap whole across fork, by freezing it while the process is copied. */
#pragma once

void fork_register_handlers(void);
