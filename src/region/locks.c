#include "region/locks.h"

#include "base/lock.h"
#include "base/os.h"
#include "region/layout.h"

/* One page of them, so two busy regions seldom share one and fork stays cheap. */
enum { STRIPE_COUNT = 64 };

struct stripe {
    _Alignas(CACHE_LINE) struct lock lock;
    struct turn *turns; /* oldest first, each on its thread's stack */
};

static struct stripe stripes[STRIPE_COUNT];

static struct stripe *stripe_of(const struct mymalloc_region *region)
{
    return &stripes[scramble((uintptr_t)region) % STRIPE_COUNT];
}

void region_lock(const struct mymalloc_region *region)
{
    lock_acquire(&stripe_of(region)->lock);
}

void region_unlock(const struct mymalloc_region *region)
{
    lock_release(&stripe_of(region)->lock);
}

bool region_take_turn(struct turn *turn, const struct mymalloc_region *region)
{
    *turn = (struct turn){.region = region, .thread = pthread_self(), .due = true};
    struct turn **link = &stripe_of(region)->turns;
    for (; *link != NULL; link = &(*link)->next) {
        if ((*link)->region == region) {
            if (pthread_equal((*link)->thread, turn->thread)) {
                return false;
            }
            STORE(turn->due, false);
        }
    }
    *link = turn;
    while (!LOAD(turn->due)) {
        region_unlock(region);
        os_wait(&turn->due, false);
        region_lock(region);
    }
    return true;
}

void region_end_turn(struct turn *turn)
{
    struct turn **link = &stripe_of(turn->region)->turns;
    while (*link != turn) {
        link = &(*link)->next;
    }
    *link = turn->next;
    for (struct turn *waiter = turn->next; waiter != NULL; waiter = waiter->next) {
        if (waiter->region == turn->region) {
            STORE(waiter->due, true);
            os_wake_one(&waiter->due);
            return;
        }
    }
}

void regions_before_fork(void)
{
    for (size_t i = 0; i < STRIPE_COUNT; i++) {
        lock_acquire(&stripes[i].lock);
    }
}

void regions_after_fork(void)
{
    for (size_t i = 0; i < STRIPE_COUNT; i++) {
        lock_release(&stripes[i].lock);
    }
}

/* This thread has turns of its own if it forked from inside a grow callback. */
static void drop_turns_of_other_threads(struct stripe *stripe)
{
    struct turn **link = &stripe->turns;
    while (*link != NULL) {
        if (pthread_equal((*link)->thread, pthread_self())) {
            link = &(*link)->next;
        } else {
            *link = (*link)->next;
        }
    }
}

void regions_forget_other_threads(void)
{
    for (size_t i = 0; i < STRIPE_COUNT; i++) {
        drop_turns_of_other_threads(&stripes[i]);
    }
}
