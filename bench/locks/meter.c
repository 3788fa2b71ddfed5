/*
 * Counts how often and how long each lock is held. At exit it prints the least that a reading of
 * the clock costs, as "clock NANOSECONDS", and then a line for each lock that was taken:
 *
 *     lock OFFSET_IN_LIBRARY|mapped ACQUISITIONS NANOSECONDS CLOCK_READINGS
 *
 * The readings are those whose cost lies within the nanoseconds: one for each hold, and two for
 * each lock that was taken during it.
 */
#include "base/lock.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    /* A prime, with room for a lock in every frame of a heap of several GiB. */
    MAX_LOCKS = 8191,
    /* A thread may have lost its processor in a longer hold, which enough cores would prevent. */
    LONG_HOLD_NANOSECONDS = 100000,
    CALIBRATION_READINGS = 10000,
};

/* The figures are guarded by the lock that they describe. */
struct record {
    _Alignas(CACHE_LINE) struct lock *_Atomic lock;
    uint64_t acquisitions;
    uint64_t nanoseconds;
    uint64_t readings;
    uint64_t held_since;
    uint64_t readings_before;
    uint64_t processor_time_before;
};

static struct record records[MAX_LOCKS];
static THREAD_LOCAL uint64_t own_readings;

/* A thread's processor time costs a system call, so holds that begin close together share one. */
static THREAD_LOCAL uint64_t noted_processor_time;
static THREAD_LOCAL uint64_t noted_at;

void __real_lock_acquire(struct lock *lock);
bool __real_lock_try(struct lock *lock);
void __real_lock_release(struct lock *lock);

static uint64_t read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static uint64_t now(void)
{
    own_readings++;
    return read_clock(CLOCK_MONOTONIC);
}

static struct record *record_of(struct lock *lock)
{
    for (size_t step = 0; step < MAX_LOCKS; step++) {
        struct record *record = &records[((uintptr_t)lock + step) % MAX_LOCKS];
        struct lock *holder = LOAD(record->lock);
        if (holder == NULL && atomic_compare_exchange_strong(&record->lock, &holder, lock)) {
            holder = lock;
        }
        if (holder == lock) {
            return record;
        }
    }
    fputs("the meter has no room for more locks\n", stderr);
    abort();
}

static void begin_hold(struct record *record)
{
    record->acquisitions++;
    uint64_t time = now();
    if (time - noted_at > LONG_HOLD_NANOSECONDS / 2) {
        noted_processor_time = read_clock(CLOCK_THREAD_CPUTIME_ID);
        noted_at = time = now();
    }
    record->processor_time_before = noted_processor_time;
    record->readings_before = own_readings;
    record->held_since = time;
}

/* A long hold counts for no more than its thread can have worked in it. */
static void end_hold(struct record *record, uint64_t time)
{
    uint64_t held = time - record->held_since;
    if (held > LONG_HOLD_NANOSECONDS) {
        held = min_size(held, read_clock(CLOCK_THREAD_CPUTIME_ID) - record->processor_time_before);
    }
    record->nanoseconds += held;
    record->readings += own_readings - record->readings_before;
}

void __wrap_lock_acquire(struct lock *lock)
{
    struct record *record = record_of(lock);
    __real_lock_acquire(lock);
    begin_hold(record);
}

bool __wrap_lock_try(struct lock *lock)
{
    bool taken = __real_lock_try(lock);
    if (taken) {
        begin_hold(record_of(lock));
    }
    return taken;
}

void __wrap_lock_release(struct lock *lock)
{
    uint64_t time = now();
    end_hold(record_of(lock), time);
    __real_lock_release(lock);
}

/* The least and not the mean, so that subtracting it never makes a hold look too short. */
static uint64_t least_clock_cost(void)
{
    uint64_t least = UINT64_MAX;
    for (unsigned i = 0; i < CALIBRATION_READINGS; i++) {
        uint64_t first = now();
        least = min_size(least, now() - first);
    }
    return least;
}

static void print_record(const struct record *record, const void *library)
{
    struct lock *lock = LOAD(record->lock);
    Dl_info place;
    if (dladdr(lock, &place) != 0 && place.dli_fbase == library) {
        fprintf(stderr, "lock %lu", (uintptr_t)lock - (uintptr_t)library);
    } else {
        fputs("lock mapped", stderr);
    }
    fprintf(stderr, " %lu %lu %lu\n", record->acquisitions, record->nanoseconds, record->readings);
}

__attribute__((destructor)) static void report(void)
{
    Dl_info library;
    dladdr(records, &library);
    fprintf(stderr, "clock %lu\n", least_clock_cost());
    for (const struct record *record = records; record < records + MAX_LOCKS; record++) {
        if (record->acquisitions != 0) {
            print_record(record, library.dli_fbase);
        }
    }
}
