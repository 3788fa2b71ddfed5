#include "core/cache/threads.h"

#include "base/options/options.h"
#include "core/cache/capacity.h"
#include "core/cache/farewell.h"
#include "core/cache/reclaim.h"
#include "core/heap/control.h"
#include "core/mapping/registry.h"
#include "core/pages/huge.h"

enum {
    /* New threads start apart, or their first small blocks would share cache lines. */
    STARTING_ARENAS = 4,
    /* Looking at two for each new cache keeps the dead from outnumbering the living. */
    CACHES_TO_EXAMINE = 2,
};

static const struct thread_cache no_cache;

THREAD_LOCAL struct thread_cache *this_cache = (struct thread_cache *)&no_cache;
static THREAD_LOCAL bool thread_is_ending;

static struct lock lock;
static struct list active;
static struct list unused;
static size_t active_count;
static unsigned threads_of_arena[STARTING_ARENAS];

static struct thread_cache *cache_of_node(struct list_node *node)
{
    return LIST_ITEM(node, struct thread_cache, node);
}

static void retire(struct thread_cache *cache)
{
    capacity_give_up(cache);
    threads_of_arena[cache->first_arena]--;
    budget_note_threads(--active_count);
    list_remove(&active, &cache->node);
    list_push(&unused, &cache->node);
}

static void on_thread_exit(void *value)
{
    (void)value;
    struct thread_cache *cache = threads_existing_cache();
    if (cache == NULL) {
        return;
    }
    report_function = "pthread_exit";
    /* Other destructors and glibc itself still allocate and free. They go straight to the arenas.
     */
    thread_is_ending = true;
    this_cache = (struct thread_cache *)&no_cache;
    cache_flush(cache, false);
    lock_acquire(&lock);
    owner_resign(&cache->owner);
    retire(cache);
    lock_release(&lock);
    reclaim_if_due(0);
}

void threads_init(void)
{
    farewell_init(on_thread_exit);
}

/* A thread that first allocates during or after its last destructors says no farewell. */
static void retire_dead(size_t most)
{
    for (size_t left = min_size(most, active_count); left != 0; left--) {
        struct thread_cache *cache = cache_of_node(active.last);
        if (owner_has_died(&cache->owner)) {
            cache_flush(cache, false);
            retire(cache);
        } else {
            list_remove(&active, &cache->node);
            list_push(&active, &cache->node);
        }
    }
}

void threads_retire_some_dead(void)
{
    lock_acquire(&lock);
    retire_dead(CACHES_TO_EXAMINE);
    lock_release(&lock);
}

void threads_retire_all_dead(void)
{
    lock_acquire(&lock);
    retire_dead(SIZE_MAX);
    lock_release(&lock);
}

static unsigned least_used_arena(void)
{
    unsigned best = 0;
    for (unsigned i = 1; i < min_size(LOAD(options.max_arenas), STARTING_ARENAS); i++) {
        best = threads_of_arena[i] < threads_of_arena[best] ? i : best;
    }
    return best;
}

static struct thread_cache *make_cache(void)
{
    lock_acquire(&lock);
    if (unused.first == NULL) {
        retire_dead(CACHES_TO_EXAMINE);
    }
    struct thread_cache *cache = cache_of_node(unused.first);
    if (cache != NULL) {
        list_remove(&unused, &cache->node);
        capacity_inherit(cache);
    } else {
        cache = control_allocate(sizeof *cache);
    }
    if (cache != NULL) {
        cache->first_arena = least_used_arena();
        cache->arena = heap_open_arena(cache->first_arena);
        owner_become(&cache->owner);
        threads_of_arena[cache->first_arena]++;
        list_push(&active, &cache->node);
        budget_note_threads(++active_count);
    }
    lock_release(&lock);
    return cache;
}

struct thread_cache *threads_existing_cache(void)
{
    return this_cache == &no_cache ? NULL : this_cache;
}

struct thread_cache *threads_own_cache(void)
{
    if (LIKELY(this_cache != &no_cache)) {
        return this_cache;
    }
    struct thread_cache *cache = thread_is_ending ? NULL : make_cache();
    if (cache != NULL) {
        /* Set first: the request may allocate. */
        this_cache = cache;
        farewell_request();
    }
    return cache;
}

void heap_freeze(void)
{
    reclaim_freeze();
    lock_acquire(&lock);
    registry_lock();
    control_lock();
    heap_lock_all();
    huge_lock();
    budget_lock();
}

void heap_thaw(void)
{
    budget_unlock();
    huge_unlock();
    heap_unlock_all();
    control_unlock();
    registry_unlock();
    lock_release(&lock);
    reclaim_thaw();
}

void threads_reclaim_own(void)
{
    if (this_cache != &no_cache) {
        owner_become(&this_cache->owner);
    }
}

void threads_forget_others(void)
{
    reclaim_forget_other_threads();
    /* Their lists may be half updated, and reading them would copy pages. Their chunks are lost. */
    for (struct list_node *node = active.first; node != NULL;) {
        struct thread_cache *cache = cache_of_node(node);
        node = node->next;
        if (cache != this_cache) {
            retire(cache);
        }
    }
}
