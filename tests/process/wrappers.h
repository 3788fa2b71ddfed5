/* Wraps every function that the library claims to call directly. Each wrapper allocates. */
#pragma once

/* Starts afresh. A process is watched from its start, too. */
void wrappers_watch(void);
/* The name of the last function whose wrapper has run since, or NULL. */
const char *wrappers_stop_watching(void);

/* In wrapping_library.c: the same, for an allocation in its constructor. */
const char *wrapper_seen_by_constructor(void);
