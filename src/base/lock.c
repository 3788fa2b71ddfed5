#include "base/lock.h"

#include "base/libc.h"
#include "base/os.h"
#include "base/report.h"

enum { OPEN, HELD, HELD_WITH_SLEEPERS };

/* A few microseconds in all: longer than a batch holds a lock, and about the cost of sleeping. */
enum { FIRST_PAUSES = 4, LAST_PAUSES = 128 };

/*
 * Watching takes up to about a millisecond, so it is for a thread that keeps waking in vain.
 * The holder may be waiting for that very processor, so the whole process does it only so often.
 */
enum { LOSSES_BEFORE_WATCHING = 6, WATCHING_PAUSES = 49152, WATCH_INTERVAL_US = 3000 };

/* Its address also names the thread, and stays the same across fork. */
static THREAD_LOCAL bool reentry_allowed;

static void pause_processor(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

static bool try_to_take(struct lock *lock)
{
    uint32_t expected = OPEN;
    return atomic_compare_exchange_strong_explicit(&lock->state, &expected, HELD,
                                                   memory_order_acquire, memory_order_relaxed);
}

bool lock_is_own(const struct lock *lock)
{
    return LOAD(lock->owner) == &reentry_allowed;
}

static bool may_watch(void)
{
    static _Atomic uint64_t next_watch;
    uint64_t next = LOAD(next_watch);
    uint64_t now = os_microseconds();
    return now >= next &&
           atomic_compare_exchange_strong(&next_watch, &next, now + WATCH_INTERVAL_US);
}

/*
 * A holder that keeps coming back has the lock again before a sleeper has woken, for as long as it
 * likes. One that watches instead gets in while the holder makes its system call to wake it.
 */
static bool watch_for_release(const struct lock *lock)
{
    for (unsigned i = 0; i < WATCHING_PAUSES; i++) {
        if (LOAD(lock->state) != HELD_WITH_SLEEPERS) {
            return true;
        }
        pause_processor();
    }
    return false;
}

static NOINLINE void wait_for(struct lock *lock)
{
    if (lock_is_own(lock)) {
        if (!reentry_allowed) {
            report_misuse("called from a signal handler that interrupted the allocator", lock);
        }
        lock->reentries++;
        return;
    }
    /* Each look takes the cache line from the holder, so the looks get rarer. */
    for (unsigned pauses = FIRST_PAUSES; pauses <= LAST_PAUSES; pauses *= 2) {
        for (unsigned i = 0; i < pauses; i++) {
            pause_processor();
        }
        if (LOAD(lock->state) == OPEN && try_to_take(lock)) {
            return;
        }
    }
    for (unsigned losses = 0;
         atomic_exchange_explicit(&lock->state, HELD_WITH_SLEEPERS, memory_order_acquire) != OPEN;
         losses++) {
        if (losses < LOSSES_BEFORE_WATCHING || !may_watch() || !watch_for_release(lock)) {
            os_wait(&lock->state, HELD_WITH_SLEEPERS);
        }
    }
}

/*
 * Until a second thread starts, plain stores do. An atomic instruction would also wait for every
 * header that was just written to reach the cache.
 */
bool lock_try(struct lock *lock)
{
    if (libc_is_single_threaded() && LOAD(lock->state) == OPEN) {
        STORE(lock->state, HELD);
        atomic_signal_fence(memory_order_seq_cst);
    } else if (UNLIKELY(!try_to_take(lock))) {
        return false;
    }
    STORE(lock->owner, &reentry_allowed);
    return true;
}

void lock_acquire(struct lock *lock)
{
    if (UNLIKELY(!lock_try(lock))) {
        wait_for(lock);
        STORE(lock->owner, &reentry_allowed);
    }
}

void lock_release(struct lock *lock)
{
    if (UNLIKELY(lock->reentries != 0)) {
        lock->reentries--;
        return;
    }
    STORE(lock->owner, NULL);
    if (libc_is_single_threaded()) {
        atomic_store_explicit(&lock->state, OPEN, memory_order_release);
    } else if (atomic_exchange_explicit(&lock->state, OPEN, memory_order_release) ==
               HELD_WITH_SLEEPERS) {
        os_wake_one(&lock->state);
    }
}

void lock_allow_reentry(bool allowed)
{
    reentry_allowed = allowed;
}
