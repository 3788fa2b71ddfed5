#include "core/cache/threads.h"

#include "base/options/options.h"
#include "core/cache/thread_exit.h"
#include "core/heap/release.h"
#include "core/pages/control.h"

enum {
    /* New threads start apart, or their first small blocks would share cache lines. */
    STARTING_ARENAS = 4,
    /* Looking at two for each new cache keeps the dead from outnumbering the living. */
    CACHES_TO_EXAMINE = 2,
};

static const struct thread_cache no_cache;

THREAD_LOCAL struct thread_cache *this_cache = (struct thread_cache *)&no_cache;
static THREAD_LOCAL bool thread_is_ending;

static void (*after_each_thread)(void);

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
    cache_give_up_room(cache);
    threads_of_arena[cache->first_pair]--;
    active_count--;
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
    cache_flush(cache, heap_give);
    lock_acquire(&lock);
    owner_resign(&cache->owner);
    retire(cache);
    lock_release(&lock);
    after_each_thread();
}

void threads_init(void (*after_thread)(void))
{
    after_each_thread = after_thread;
    thread_exit_hook_init(on_thread_exit);
}

/* A thread that first allocates during or after its last destructors misses the exit hook. */
static void retire_dead(size_t most)
{
    for (size_t left = min_size(most, active_count); left != 0; left--) {
        struct thread_cache *cache = cache_of_node(active.last);
        if (owner_has_died(&cache->owner)) {
            cache_flush(cache, heap_give);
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
        room_inherit(&cache->room);
    } else {
        /* A real-time program turns mmap off, and expects its reserve to serve without a fault. */
        cache = (LOAD(options.max_mappings) == 0 ? heap_take_for_good
                                                 : control_allocate)(sizeof *cache);
    }
    if (cache != NULL) {
        cache->first_pair = least_used_arena();
        cache->arena = heap_open_arena(cache->first_pair);
        cache->pool = cache->arena + 1;
        cache->burst_length = NO_BURST;
        owner_become(&cache->owner);
        threads_of_arena[cache->first_pair]++;
        list_push(&active, &cache->node);
        active_count++;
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
        thread_exit_hook_request();
    }
    return cache;
}

struct large_totals threads_live_large_totals(void)
{
    struct large_totals totals = large_totals();
    lock_acquire(&lock);
    for (struct list_node *node = active.first; node != NULL; node = node->next) {
        totals.count = excess_over(totals.count, LOAD(cache_of_node(node)->large.count));
        totals.bytes = excess_over(totals.bytes, LOAD(cache_of_node(node)->large.bytes));
    }
    lock_release(&lock);
    return totals;
}

void threads_lock(void)
{
    lock_acquire(&lock);
}

void threads_unlock(void)
{
    lock_release(&lock);
}

void threads_reclaim_own(void)
{
    if (this_cache != &no_cache) {
        owner_become(&this_cache->owner);
    }
}

void threads_forget_others(void)
{
    /* Their lists may be half updated, and reading them would copy pages. Their chunks are lost. */
    for (struct list_node *node = active.first; node != NULL;) {
        struct thread_cache *cache = cache_of_node(node);
        node = node->next;
        if (cache != this_cache) {
            large_cache_forget(&cache->large);
            retire(cache);
        }
    }
}
