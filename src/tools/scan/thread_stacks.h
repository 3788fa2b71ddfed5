/*
 * Where the threads' stacks are. glibc keeps the stack of an ended thread for the next one, and the
 * pointers that are left in it must not hide leaks. Owns the list of threads seen, and its lock.
 */
#pragma once

#include "base/array.h"

#include <pthread.h>

/* Adds this thread to the list, once. A lane must be held. */
void thread_stacks_note_own(void);
/* In the child of a fork: what the other threads held is not lost by the program's fault. */
void thread_stacks_forget_others(void);

/* The pthread_t of each thread seen, running or not. Every lane must be held. */
const struct array *thread_stacks_seen(void);
/*
 * For threads that never called the allocator: adds to an array the pthread_t of each whose record
 * lies in this readable memory. Finds none in a child that has lost threads to a fork.
 */
void thread_stacks_search(struct range readable, void *threads);

/* The stack that glibc gave or was given for a thread, or an empty range. Takes any number. */
struct range thread_stack_of(uintptr_t thread);
/*
 * What holds no pointer of any use once that thread has ended: its stack, and unless it may yet be
 * joined, its record with the argument and the result. Adds those ranges to an array.
 */
void thread_stacks_add_remains(uintptr_t thread, struct array *ranges);

/* How far above its pthread_t every thread's pointer lies. */
static inline size_t thread_pointer_offset(void)
{
    return (uintptr_t)__builtin_thread_pointer() - pthread_self();
}
