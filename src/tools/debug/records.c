#include "tools/debug/records.h"

#include "base/guarded.h"
#include "base/hash.h"
#include "base/lock.h"
#include "core/heap/size_class.h"
#include "tools/debug/short_records.h"

#include <sys/single_threaded.h>

enum {
    SHARDS_LOG2 = 4,
    FIRST_SLOTS_LOG2 = 9,
    /* Blocks within this many bytes get neighbouring slots, since they tend to be used together. */
    GROUP_LOG2 = 9,
    /* A slot for so many bytes of a group: about the least that a block with fences takes. */
    BYTES_PER_SLOT_LOG2 = 6,
};

/* A record in half a cache line. An empty slot starts at 0. */
struct slot {
    uint64_t start : ADDRESS_BITS;
    uint64_t strip : 16;
    uint64_t size : ADDRESS_BITS;
    uint64_t lead_log2 : 6;
    uint64_t alignment_log2 : 6;
    uint64_t small_steps : 3;
    uint64_t sampled : 1;
    struct stack *allocated;
    const struct stack *freed;
};

/* An open hash table with linear probing, at most half full while memory lasts. */
struct shard {
    _Alignas(CACHE_LINE) struct lock lock;
    struct slot *_Atomic slots;
    _Atomic size_t mask;
    size_t count;
};

static struct shard shards[1 << SHARDS_LOG2];
static _Atomic bool has_refused;

/* In a process with one thread, these locks would be a tenth of the debug mode's cost. */
static void lock_shard(struct shard *shard)
{
    if (!__libc_single_threaded) {
        lock_acquire(&shard->lock);
    }
}

static void unlock_shard(struct shard *shard)
{
    if (!__libc_single_threaded) {
        lock_release(&shard->lock);
    }
}

static struct slot pack(const struct record *record)
{
    const uint64_t address_mask = ((uint64_t)1 << ADDRESS_BITS) - 1;
    return (struct slot){.start = record->start & address_mask,
                         .strip = record->strip,
                         .size = record->size & address_mask,
                         .lead_log2 = record->lead_log2 & 63U,
                         .alignment_log2 = record->alignment_log2 & 63U,
                         .small_steps = record->small_steps & 7U,
                         .sampled = record->sampled,
                         .allocated = record->allocated,
                         .freed = record->freed};
}

static struct record unpack(const struct slot *slot)
{
    return (struct record){.start = slot->start,
                           .size = slot->size,
                           .allocated = slot->allocated,
                           .freed = slot->freed,
                           .lead_log2 = slot->lead_log2,
                           .sampled = slot->sampled,
                           .strip = slot->strip,
                           .alignment_log2 = slot->alignment_log2,
                           .small_steps = slot->small_steps};
}

static struct shard *shard_of(uintptr_t start)
{
    return &shards[hash_to_bits(start >> GROUP_LOG2, SHARDS_LOG2)];
}

static size_t home_of(uintptr_t start, size_t mask)
{
    size_t within_group = start % (1U << GROUP_LOG2) >> BYTES_PER_SLOT_LOG2;
    size_t group = hash_mix(start >> GROUP_LOG2) << SHARDS_LOG2 >> __builtin_clzl(mask | 1);
    return (group + within_group) & mask;
}

/* The slot with this start, or else the empty one where it belongs. */
static struct slot *probe(struct slot *slots, size_t mask, uintptr_t start)
{
    size_t at = home_of(start, mask);
    while (slots[at].start != start && slots[at].start != 0) {
        at = (at + 1) & mask;
    }
    return &slots[at];
}

static void grow(struct shard *shard)
{
    struct slot *old = LOAD(shard->slots);
    size_t old_count = old != NULL ? LOAD(shard->mask) + 1 : 0;
    size_t count = max_size(2 * old_count, 1U << FIRST_SLOTS_LOG2);
    struct slot *slots = guarded_map(count * sizeof *slots);
    if (slots == NULL) {
        return;
    }
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].start != 0) {
            *probe(slots, count - 1, old[i].start) = old[i];
        }
    }
    STORE(shard->slots, slots);
    STORE(shard->mask, count - 1);
    guarded_unmap(old);
}

bool records_add(const struct record *record)
{
    if (short_records_add(record)) {
        return true;
    }
    struct shard *shard = shard_of(record->start);
    lock_shard(shard);
    if (2 * shard->count >= LOAD(shard->mask)) {
        grow(shard);
    }
    struct slot *slots = LOAD(shard->slots);
    struct slot *slot = slots != NULL ? probe(slots, LOAD(shard->mask), record->start) : NULL;
    bool fits = slot != NULL && (slot->start != 0 || shard->count < LOAD(shard->mask));
    if (fits) {
        shard->count += slot->start == 0;
        *slot = pack(record);
    } else {
        STORE(has_refused, true);
    }
    unlock_shard(shard);
    return fits;
}

bool records_are_complete(void)
{
    return !LOAD(has_refused);
}

/* Takes the shard's lock, and copies the record out if there is one. */
static struct slot *lock_and_find(struct shard *shard, uintptr_t start, struct record *record)
{
    lock_shard(shard);
    struct slot *slots = LOAD(shard->slots);
    struct slot *slot = slots != NULL ? probe(slots, LOAD(shard->mask), start) : NULL;
    if (slot == NULL || slot->start == 0) {
        return NULL;
    }
    *record = unpack(slot);
    return slot;
}

bool records_find(uintptr_t start, struct record *record)
{
    if (short_records_find(start, record)) {
        return true;
    }
    struct shard *shard = shard_of(start);
    bool found = lock_and_find(shard, start, record) != NULL;
    unlock_shard(shard);
    return found;
}

bool records_mark_freed(uintptr_t start, const struct stack *freed, struct record *record)
{
    struct shard *shard = shard_of(start);
    struct slot *slot = lock_and_find(shard, start, record);
    if (slot != NULL && slot->freed == NULL) {
        slot->freed = freed;
    }
    unlock_shard(shard);
    return slot != NULL;
}

/* Empties a slot, and moves up the later records that a search would no longer reach. */
static void close_gap(struct slot *slots, size_t mask, size_t gap)
{
    for (size_t at = (gap + 1) & mask; slots[at].start != 0; at = (at + 1) & mask) {
        size_t from_home = (at - home_of(slots[at].start, mask)) & mask;
        if (from_home >= ((at - gap) & mask)) {
            slots[gap] = slots[at];
            gap = at;
        }
    }
    slots[gap].start = 0;
}

bool records_remove(uintptr_t start, struct record *record)
{
    if (short_records_remove(start, record)) {
        return true;
    }
    struct shard *shard = shard_of(start);
    struct slot *slot = lock_and_find(shard, start, record);
    if (slot != NULL) {
        struct slot *slots = LOAD(shard->slots);
        close_gap(slots, LOAD(shard->mask), (size_t)(slot - slots));
        shard->count--;
    }
    unlock_shard(shard);
    return slot != NULL;
}

bool records_find_inside(struct range outer, struct record *record)
{
    for (size_t lead = ALIGNMENT; lead < range_size(outer); lead *= 2) {
        if (records_find(outer.start + lead, record) && record_lead(record) == lead) {
            return true;
        }
    }
    return false;
}

void records_prefetch(uintptr_t start)
{
    /* Without the lock the table may be an outgrown one, which a prefetch does not mind. */
    const struct shard *shard = shard_of(start);
    size_t offset = home_of(start, LOAD(shard->mask)) * sizeof(struct slot);
    uintptr_t home = (uintptr_t)LOAD(shard->slots) + offset;
    __builtin_prefetch((const void *)home, 1);
    __builtin_prefetch((const void *)(home + CACHE_LINE), 1);
}

static void visit_shard(const struct shard *shard,
                        void (*visit)(const struct record *record, void *context), void *context)
{
    const struct slot *slots = LOAD(shard->slots);
    for (size_t i = 0; slots != NULL && i <= LOAD(shard->mask); i++) {
        if (slots[i].start != 0) {
            struct record record = unpack(&slots[i]);
            visit(&record, context);
        }
    }
}

void records_visit(void (*visit)(const struct record *record, void *context), void *context)
{
    short_records_visit(visit, context);
    for (struct shard *shard = shards; shard < shards + COUNT_OF(shards); shard++) {
        lock_shard(shard);
        visit_shard(shard, visit, context);
        unlock_shard(shard);
    }
}

void records_visit_frozen(void (*visit)(const struct record *record, void *context), void *context)
{
    short_records_visit(visit, context);
    for (const struct shard *shard = shards; shard < shards + COUNT_OF(shards); shard++) {
        visit_shard(shard, visit, context);
    }
}
