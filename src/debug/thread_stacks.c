#include "debug/thread_stacks.h"

#include "base/lock.h"
#include "base/probe.h"

#include <pthread.h>

/* A pthread_t is the address of glibc's record of the thread, which is no smaller than this. */
enum { SEARCHED_SIZE = 1792 };

/* The record is at the top of the stack. Only static TLS, and padding, may lie above it. */
#define MAX_ABOVE_RECORD MIB

static struct lock lock;
static struct array seen = {.item_size = sizeof(uintptr_t)};
static THREAD_LOCAL bool noted;

static bool was_seen(uintptr_t thread)
{
    const uintptr_t *threads = seen.items;
    for (size_t i = 0; i < seen.count; i++) {
        if (threads[i] == thread) {
            return true;
        }
    }
    return false;
}

void thread_stacks_note_own(void)
{
    if (LIKELY(noted)) {
        return;
    }
    noted = true;
    uintptr_t thread = pthread_self();
    lock_acquire(&lock);
    if (!was_seen(thread)) {
        array_push(&seen, &thread);
    }
    lock_release(&lock);
}

void thread_stacks_forget_others(void)
{
    array_release(&seen);
    noted = false;
}

const struct array *thread_stacks_seen(void)
{
    return &seen;
}

/*
 * pthread_getattr_np allocates, and needs the thread to exist. But it only reads a start and a size
 * from the record, and no other two words there describe memory that ends just above the record.
 */
struct range thread_stack_of(uintptr_t thread)
{
    const uintptr_t *words = (const uintptr_t *)thread;
    if (thread % sizeof *words != 0 || !probe_readable(range_at(words, SEARCHED_SIZE))) {
        return (struct range){0};
    }
    for (size_t i = 0; i + 1 < SEARCHED_SIZE / sizeof *words; i++) {
        struct range stack = {words[i], words[i] + words[i + 1]};
        if (stack.start != 0 && stack.start < thread && words[i + 1] < stack.start &&
            stack.end >= thread + SEARCHED_SIZE && stack.end - thread <= MAX_ABOVE_RECORD) {
            return (struct range){stack.start, thread};
        }
    }
    return (struct range){0};
}
