#include "tools/scan/thread_stacks.h"

#include "base/lock.h"
#include "base/probe.h"
#include "tools/symbols/machine.h"

/* A pthread_t is the address of glibc's record of the thread, which is no smaller than this. */
enum { SEARCHED_SIZE = 1792 };

/*
 * The record has a pointer to the values of its first 32 keys, and those lie right before it.
 * Before them are the thread's state bits. With another layout, the scan only misses some leaks.
 */
enum { FIRST_KEYS_SIZE = 512, STATE_BEFORE_KEYS = 8, TERMINATED = 0x20 };

/* The record is at the top of the stack. Only static TLS, and padding, may lie above it. */
#define MAX_ABOVE_RECORD MIB

static struct lock lock;
static struct array seen = {.item_size = sizeof(uintptr_t)};
static THREAD_LOCAL bool noted;
static bool has_lost_threads;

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
    has_lost_threads = true;
}

const struct array *thread_stacks_seen(void)
{
    return &seen;
}

/*
 * pthread_getattr_np allocates, and needs the thread to exist. But it only reads a start and a size
 * from the record, and no other two words there describe memory that ends just above the record.
 */
static struct range memory_of(uintptr_t thread)
{
    const uintptr_t *words = (const uintptr_t *)thread;
    if (thread % sizeof *words != 0 || !probe_readable(range_at(words, SEARCHED_SIZE))) {
        return (struct range){0};
    }
    for (size_t i = 0; i + 1 < SEARCHED_SIZE / sizeof *words; i++) {
        struct range stack = {words[i], words[i] + words[i + 1]};
        if (stack.start != 0 && stack.start < thread && words[i + 1] < stack.start &&
            stack.end >= thread + SEARCHED_SIZE && stack.end - thread <= MAX_ABOVE_RECORD) {
            return stack;
        }
    }
    return (struct range){0};
}

struct range thread_stack_of(uintptr_t thread)
{
    struct range memory = memory_of(thread);
    return (struct range){memory.start, min_size(memory.end, thread)};
}

static bool points_to_first_keys(uintptr_t address)
{
    return *(const uintptr_t *)address == address - FIRST_KEYS_SIZE;
}

/* All records are laid out as this thread's is. SEARCHED_SIZE if it has no such pointer. */
static size_t offset_of_keys(void)
{
    size_t offset = 0;
    while (offset < SEARCHED_SIZE && !points_to_first_keys(pthread_self() + offset)) {
        offset += sizeof(uintptr_t);
    }
    return offset;
}

void thread_stacks_search(struct range readable, void *threads)
{
    struct range words = range_inward(readable, sizeof(uintptr_t));
    for (uintptr_t at = words.start; at < words.end && !has_lost_threads; at += sizeof at) {
        if (UNLIKELY(points_to_first_keys(at))) {
            uintptr_t thread = at - offset_of_keys();
            if (range_size(thread_stack_of(thread)) != 0) {
                array_push(threads, &thread);
            }
        }
    }
}

/* Whether the thread has been joined, or has ended detached. */
static bool is_terminated(uintptr_t thread)
{
    size_t keys = offset_of_keys();
    const int *state = (const int *)(thread + keys - FIRST_KEYS_SIZE - STATE_BEFORE_KEYS);
    return keys != SEARCHED_SIZE && (*state & TERMINATED) != 0;
}

void thread_stacks_add_remains(uintptr_t thread, struct array *ranges)
{
    struct range memory = memory_of(thread);
    /* A stack without a guard page may be the program's memory, and in other use by now. */
    if (range_size(memory) == 0 || probe_readable((struct range){memory.start, memory.start + 1})) {
        return;
    }
    if (!is_terminated(thread)) {
        array_push(ranges, &(struct range){memory.start, thread});
        return;
    }
    /* glibc keeps that table, which is a block, for the next thread on this stack. */
    uintptr_t table = thread + thread_pointer_offset() + TLS_TABLE_OFFSET;
    array_push(ranges, &(struct range){memory.start, table});
    array_push(ranges, &(struct range){table + sizeof table, memory.end});
}
