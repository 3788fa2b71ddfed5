/*
 * Where the threads' stacks are. glibc keeps the stack of an ended thread for the next one, and the
 * pointers that are left in it must not hide leaks. Owns the list of threads seen, and its lock.
 */
#pragma once

#include "base/array.h"

/* Adds this thread to the list, once. A lane must be held. */
void thread_stacks_note_own(void);
/* In the child of a fork: what the other threads held is not lost by the program's fault. */
void thread_stacks_forget_others(void);

/* The pthread_t of each thread seen, running or not. Every lane must be held. */
const struct array *thread_stacks_seen(void);

/* The stack that glibc gave or was given for a thread, or an empty range. Takes any number. */
struct range thread_stack_of(uintptr_t thread);
