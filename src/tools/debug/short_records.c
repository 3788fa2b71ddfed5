#include "tools/debug/short_records.h"

#include "base/store.h"
#include "core/heap/size_class.h"

enum {
    /* For a larger block, a full record costs no more than an eighth either. */
    SIZE_BITS = 10,
    /* No two blocks start within one granule. */
    GRANULE = MIN_CHUNK_SIZE,
    /* The addresses that one leaf covers. Its pages take memory only once they are used. */
    LEAF_SPAN = 2 * MIB,
    /* Chains begin only past 8 GiB of small blocks. */
    BUCKET_COUNT = 4096,
};

/* An empty one is 0, which is why no_stack has no short form. */
union entry {
    struct {
        uint32_t size : SIZE_BITS;
        uint32_t is_halfway : 1; /* the block starts in the middle of its granule */
        uint32_t stack : STACK_NUMBER_BITS;
    };
    uint32_t bits;
};

_Static_assert(sizeof(union entry) == sizeof(uint32_t) && GRANULE == 2 * ALIGNMENT,
               "an entry is one word, and tells exactly where its block starts");

/* It lies in the store, whose lock guards additions. */
struct leaf {
    uintptr_t start;
    struct leaf *same_bucket;
    _Atomic uint32_t entries[LEAF_SPAN / GRANULE];
};

static struct leaf *_Atomic buckets[BUCKET_COUNT];

static struct leaf *_Atomic *bucket_of(uintptr_t address)
{
    return &buckets[address / LEAF_SPAN % BUCKET_COUNT];
}

static struct leaf *leaf_of(uintptr_t address)
{
    struct leaf *leaf = *bucket_of(address);
    while (leaf != NULL && address - leaf->start >= LEAF_SPAN) {
        leaf = leaf->same_bucket;
    }
    return leaf;
}

static NOINLINE struct leaf *make_leaf(uintptr_t address)
{
    store_lock();
    struct leaf *leaf = leaf_of(address);
    if (leaf == NULL && (leaf = store_allocate(sizeof *leaf)) != NULL) {
        leaf->start = align_down(address, LEAF_SPAN);
        leaf->same_bucket = *bucket_of(address);
        *bucket_of(address) = leaf;
    }
    store_unlock();
    return leaf;
}

static _Atomic uint32_t *entry_for(struct leaf *leaf, uintptr_t address)
{
    return &leaf->entries[address % LEAF_SPAN / GRANULE];
}

static bool has_short_form(const struct record *record)
{
    return record->lead_log2 == 0 && record->strip == 0 && !record->sampled &&
           record->size >> SIZE_BITS == 0 && record->allocated->number != 0 &&
           record->allocated->number >> STACK_NUMBER_BITS == 0;
}

bool short_records_add(const struct record *record)
{
    if (!has_short_form(record)) {
        return false;
    }
    struct leaf *leaf = leaf_of(record->start);
    if (UNLIKELY(leaf == NULL) && (leaf = make_leaf(record->start)) == NULL) {
        return false;
    }
    union entry entry = {.size = record->size & ((1U << SIZE_BITS) - 1),
                         .is_halfway = record->start % GRANULE != 0,
                         .stack = record->allocated->number & ((1U << STACK_NUMBER_BITS) - 1)};
    /* A visitor that sees the number also sees the stack. */
    atomic_store_explicit(entry_for(leaf, record->start), entry.bits, memory_order_release);
    return true;
}

/* The record of the block that starts in the granule of this address, or one that starts at 0. */
static ALWAYS_INLINE struct record record_near(struct leaf *leaf, uintptr_t address)
{
    union entry entry = {.bits = leaf != NULL ? *entry_for(leaf, address) : 0};
    if (entry.bits == 0) {
        return (struct record){0};
    }
    uintptr_t start = align_down(address, GRANULE) + (entry.is_halfway ? ALIGNMENT : 0);
    return (struct record){start, entry.size, .allocated = stack_numbered(entry.stack)};
}

bool short_records_find(uintptr_t start, struct record *record)
{
    struct record near = record_near(leaf_of(start), start);
    if (near.start == 0 || near.start != start) {
        return false;
    }
    *record = near;
    return true;
}

bool short_records_remove(uintptr_t start, struct record *record)
{
    bool found = short_records_find(start, record);
    if (found) {
        STORE(*entry_for(leaf_of(start), start), 0);
    }
    return found;
}

void short_records_visit(void (*visit)(const struct record *record, void *context), void *context)
{
    for (size_t i = 0; i < BUCKET_COUNT; i++) {
        for (struct leaf *leaf = buckets[i]; leaf != NULL; leaf = leaf->same_bucket) {
            for (uintptr_t at = leaf->start; at - leaf->start < LEAF_SPAN; at += GRANULE) {
                struct record record = record_near(leaf, at);
                if (record.start != 0) {
                    visit(&record, context);
                }
            }
        }
    }
}
