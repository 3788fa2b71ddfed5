#include "cache/depot.h"

#include "base/options.h"
#include "heap/heap.h"

/* With no evidence: enough for a few batches of each busy class, and it pins few pages. */
#define DEPOT_GRANT (1 * MIB)
/* The most, reached only by being asked again for what was refused: for one, and for all. */
#define DEPOT_LIMIT (8 * MIB)
#define ALL_DEPOTS_LIMIT (12 * MIB)
/* Even a program that retains nothing needs this much to pass blocks between threads. */
#define DEPOT_FLOOR (64 * KIB)

struct depot {
    _Alignas(CACHE_LINE) struct lock lock;
    /* Estimates, which need no lock: a lost update does no harm. */
    _Atomic size_t wanted;  /* how much it accepts */
    _Atomic size_t refused; /* bytes that it sent to the arenas, and was not yet asked for again */

    /* Written under the lock. They are read without it to skip a visit that would do nothing. */
    _Atomic size_t bytes;
    _Atomic size_t chunks;
    struct depot_batch *_Atomic first[CLASS_COUNT];
};

static struct depot depots[MAX_ARENAS];

const struct depot_batch *depot_first_batch(unsigned index, size_t size_class)
{
    return LOAD(depots[index].first[size_class]);
}

struct depot_batch *depot_next_batch(const struct depot_batch *batch, size_t size_class)
{
    return (struct depot_batch *)(batch->next_batch ^ chunk_key(&batch->chunk.header, size_class));
}

static void push(struct depot *depot, size_t size_class, struct batch batch)
{
    struct depot_batch *head = (struct depot_batch *)batch.first;
    struct chunk *header = &head->chunk.header;
    head->next_batch = (uintptr_t)LOAD(depot->first[size_class]) ^ chunk_key(header, size_class);
    chunk_set_request(header, batch.count);
    STORE(depot->first[size_class], head);
    STORE(depot->chunks, LOAD(depot->chunks) + batch.count);
    STORE(depot->bytes, LOAD(depot->bytes) + batch.count * class_size(size_class));
}

static struct batch pop(struct depot *depot, size_t size_class)
{
    struct depot_batch *head = LOAD(depot->first[size_class]);
    if (head == NULL) {
        return (struct batch){0};
    }
    struct chunk *header = &head->chunk.header;
    if (UNLIKELY(!chunk_is(header, size_class, CHUNK_CACHED))) {
        report_misuse(FAULT_HEADER, chunk_block(header));
    }
    struct depot_batch *next = depot_next_batch(head, size_class);
    if (UNLIKELY(next != NULL && !points_at_chunk(next))) {
        report_misuse(FAULT_LINK, chunk_block(header));
    }
    struct batch batch = {&head->chunk, LOAD(header->request)};
    STORE(depot->first[size_class], next);
    STORE(depot->chunks, LOAD(depot->chunks) - batch.count);
    STORE(depot->bytes, LOAD(depot->bytes) - batch.count * class_size(size_class));
    return batch;
}

/* Shortens a batch to `count` chunks, and returns the rest. */
static struct batch split(struct batch *batch, size_t size_class, size_t count)
{
    struct cached_chunk *last = NULL;
    struct batch rest = *batch;
    do {
        last = rest.first;
        rest = (struct batch){cached_next(last, size_class), rest.count - 1};
        if (UNLIKELY(rest.first == NULL)) {
            report_misuse(FAULT_HEADER, chunk_block(&batch->first->header));
        }
    } while (batch->count - rest.count < count);
    cached_link(&last->header, size_class, NULL);
    batch->count = count;
    return rest;
}

static size_t depot_limit(void)
{
    size_t all = min_size(ALL_DEPOTS_LIMIT, LOAD(options.retain) / 4);
    return clamp_size(all / LOAD(arena_count), DEPOT_FLOOR, DEPOT_LIMIT);
}

static void note_miss(struct depot *depot, size_t bytes)
{
    size_t wanted = LOAD(depot->wanted);
    size_t regretted = min_size(bytes, LOAD(depot->refused));
    if (regretted != 0) {
        STORE(depot->refused, LOAD(depot->refused) - regretted);
    }
    if (wanted < DEPOT_GRANT || regretted != 0) {
        STORE(depot->wanted, min_size(wanted + bytes, depot_limit()));
    }
}

static void note_refusal(struct depot *depot, size_t bytes)
{
    if (LOAD(depot->refused) < DEPOT_LIMIT) {
        STORE(depot->refused, LOAD(depot->refused) + bytes);
    }
}

struct batch depot_take(unsigned index, size_t size_class, size_t most)
{
    struct depot *depot = &depots[index];
    if (LOAD(depot->first[size_class]) == NULL) {
        note_miss(depot, most * class_size(size_class));
        return (struct batch){0};
    }
    lock_acquire(&depot->lock);
    struct batch batch = pop(depot, size_class);
    if (batch.count > most) {
        push(depot, size_class, split(&batch, size_class, most));
    }
    lock_release(&depot->lock);
    return batch;
}

static unsigned index_for(struct batch batch)
{
    return arena_of(&batch.first->header)->index;
}

bool depot_give(struct batch batch, size_t size_class)
{
    struct depot *depot = &depots[index_for(batch)];
    size_t bytes = batch.count * class_size(size_class);
    if (LOAD(depot->bytes) + bytes > LOAD(depot->wanted)) {
        note_refusal(depot, bytes);
        return false;
    }
    lock_acquire(&depot->lock);
    push(depot, size_class, batch);
    lock_release(&depot->lock);
    return true;
}

void depot_close_for(struct batch batch)
{
    unsigned index = index_for(batch);
    struct depot *depot = &depots[index];
    if (LOAD(depot->wanted) != 0) {
        note_refusal(depot, LOAD(depot->bytes));
        STORE(depot->wanted, 0);
        depot_drain(index);
    }
}

void depot_drain(unsigned index)
{
    struct depot *depot = &depots[index];
    for (size_t size_class = CLASS_FIRST; size_class < CLASS_COUNT && LOAD(depot->bytes) != 0;
         size_class++) {
        while (LOAD(depot->first[size_class]) != NULL) {
            lock_acquire(&depot->lock);
            struct batch batch = pop(depot, size_class);
            lock_release(&depot->lock);
            heap_release(batch, size_class);
        }
    }
}

size_t depot_bytes(unsigned index)
{
    return LOAD(depots[index].bytes);
}

size_t depot_chunks(unsigned index)
{
    return LOAD(depots[index].chunks);
}

void depot_lock_all(void)
{
    for (unsigned i = 0; i < LOAD(arena_count); i++) {
        lock_acquire(&depots[i].lock);
    }
}

void depot_unlock_all(void)
{
    for (unsigned i = 0; i < LOAD(arena_count); i++) {
        lock_release(&depots[i].lock);
    }
}
