#include "base/lock.h"

#include "base/libc.h"
#include "base/os.h"
#include "base/output/report.h"

/*
 * A holder that keeps coming back would have the lock again before a sleeper has woken, for as long
 * as it likes. So a thread that wakes in vain asks for the next turn, and the release then reserves
 * the lock for those that have slept.
 */
enum { OPEN, HELD, HELD_WITH_SLEEPERS, HELD_AND_ASKED_FOR, RESERVED };

/* A few microseconds in all: longer than a batch holds a lock, and about the cost of sleeping. */
enum { FIRST_PAUSES = 4, LAST_PAUSES = 128 };

/* Time enough to wake. A sleeper that needs more has no processor, and is not waited for. */
enum { RESERVATION_MICROSECONDS = 200 };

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

static bool change_state(struct lock *lock, uint32_t from, uint32_t to)
{
    return atomic_compare_exchange_strong_explicit(&lock->state, &from, to, memory_order_acq_rel,
                                                   memory_order_relaxed);
}

bool lock_is_own(const struct lock *lock)
{
    return LOAD(lock->owner) == &reentry_allowed;
}

static uint32_t held_state(bool is_asked_for)
{
    return is_asked_for ? HELD_AND_ASKED_FOR : HELD_WITH_SLEEPERS;
}

static void sleep_until_taken(struct lock *lock)
{
    /* The kernel wakes the longest sleeper. If that one did not ask, the request still stands. */
    bool ends_request = false;
    for (bool has_slept = false;;) {
        uint32_t state = LOAD(lock->state);
        if (state == OPEN || (state == RESERVED && has_slept)) {
            if (change_state(lock, state, held_state(state == RESERVED && !ends_request))) {
                return;
            }
        } else if (state == RESERVED) {
            ends_request = !os_wait_at_most(&lock->state, RESERVED, RESERVATION_MICROSECONDS);
            has_slept = true;
        } else {
            uint32_t awaited = held_state(has_slept || state == HELD_AND_ASKED_FOR);
            if (change_state(lock, state, awaited)) {
                os_wait(&lock->state, awaited);
                ends_request = has_slept;
                has_slept = true;
            }
        }
    }
}

static NOINLINE void wait_for(struct lock *lock)
{
    if (lock_is_own(lock)) {
        if (!reentry_allowed) {
            report_misuse(FAULT_REENTRY, lock);
        }
        lock->reentries++;
        return;
    }
    /* Each look takes the cache line from the holder, so the looks get rarer. */
    for (unsigned pauses = FIRST_PAUSES; pauses <= LAST_PAUSES; pauses *= 2) {
        for (unsigned i = 0; i < pauses; i++) {
            pause_processor();
        }
        if (LOAD(lock->state) == OPEN && change_state(lock, OPEN, HELD)) {
            return;
        }
    }
    sleep_until_taken(lock);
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
    } else if (UNLIKELY(!change_state(lock, OPEN, HELD))) {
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

static NOINLINE void release_to_sleepers(struct lock *lock)
{
    /* After a fork, the thread that asked may be in the other process. */
    bool reserves = LOAD(lock->state) == HELD_AND_ASKED_FOR && !reentry_allowed;
    atomic_store_explicit(&lock->state, reserves ? RESERVED : OPEN, memory_order_release);
    os_wake_one(&lock->state);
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
    } else if (UNLIKELY(!change_state(lock, HELD, OPEN))) {
        release_to_sleepers(lock);
    }
}

void lock_allow_reentry(void)
{
    reentry_allowed = true;
}

void lock_forbid_reentry(void)
{
    reentry_allowed = false;
}
