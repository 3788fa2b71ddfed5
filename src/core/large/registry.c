#include "core/large/registry.h"

#include "base/hash.h"
#include "base/lock.h"
#include "core/pages/control.h"

enum {
    FIRST_BUCKETS_LOG2 = 6,
    /* The table grows fourfold, so the outgrown ones add a third at most. */
    GROWTH_LOG2 = 2,
    REMEMBERED_BLOCKS = 4096,
};

static struct lock lock;

static struct mapping *first_buckets[1 << FIRST_BUCKETS_LOG2];
static struct mapping **buckets = first_buckets;
static unsigned buckets_log2 = FIRST_BUCKETS_LOG2;
static _Atomic size_t count;

static struct mapping *unused_records;

static const void *removed[REMEMBERED_BLOCKS];
static size_t removed_count;

void registry_lock(void)
{
    lock_acquire(&lock);
}

void registry_unlock(void)
{
    lock_release(&lock);
}

struct mapping *registry_new_record(void)
{
    registry_lock();
    struct mapping *mapping = unused_records;
    if (mapping != NULL) {
        unused_records = mapping->next;
        *mapping = (struct mapping){0};
    }
    registry_unlock();
    return mapping != NULL ? mapping : control_allocate(sizeof *mapping);
}

void registry_drop_record(struct mapping *mapping)
{
    registry_lock();
    mapping->next = unused_records;
    unused_records = mapping;
    registry_unlock();
}

static size_t bucket_count(void)
{
    return (size_t)1 << buckets_log2;
}

static size_t bucket_of(const void *block)
{
    return hash_to_bits((uintptr_t)block >> 12, buckets_log2);
}

static void link_record(struct mapping *mapping)
{
    struct mapping **bucket = &buckets[bucket_of(mapping->block)];
    mapping->next = *bucket;
    *bucket = mapping;
}

/* Without memory for a larger table, the chains just get longer. */
static void grow_table(void)
{
    size_t old_count = bucket_count();
    struct mapping **old = buckets;
    struct mapping **larger = control_allocate((old_count << GROWTH_LOG2) * sizeof(void *));
    if (larger == NULL) {
        return;
    }
    buckets = larger;
    buckets_log2 += GROWTH_LOG2;
    for (size_t i = 0; i < old_count; i++) {
        while (old[i] != NULL) {
            struct mapping *mapping = old[i];
            old[i] = mapping->next;
            link_record(mapping);
        }
    }
}

void registry_add(struct mapping *mapping)
{
    if (++count > bucket_count()) {
        grow_table();
    }
    link_record(mapping);
}

void registry_remove(struct mapping *mapping)
{
    struct mapping **link = &buckets[bucket_of(mapping->block)];
    while (*link != mapping) {
        link = &(*link)->next;
    }
    *link = mapping->next;
    count--;
    /* A buffer that grows in small steps must not crowd the others out. */
    if (removed[(removed_count - 1) % REMEMBERED_BLOCKS] != mapping->block) {
        removed[removed_count++ % REMEMBERED_BLOCKS] = mapping->block;
    }
}

size_t registry_count(void)
{
    return LOAD(count);
}

struct mapping *registry_find(const void *block)
{
    struct mapping *mapping = buckets[bucket_of(block)];
    while (mapping != NULL && mapping->block != block) {
        mapping = mapping->next;
    }
    return mapping;
}

struct mapping *registry_next(const struct mapping *mapping)
{
    if (mapping != NULL && mapping->next != NULL) {
        return mapping->next;
    }
    for (size_t i = mapping == NULL ? 0 : bucket_of(mapping->block) + 1; i < bucket_count(); i++) {
        if (buckets[i] != NULL) {
            return buckets[i];
        }
    }
    return NULL;
}

bool registry_recently_held(const void *block)
{
    for (size_t i = 0; i < min_size(removed_count, REMEMBERED_BLOCKS); i++) {
        if (removed[i] == block) {
            return true;
        }
    }
    return false;
}
