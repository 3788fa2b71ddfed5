#include "core/heap/depot.h"

#include "core/policy/retention.h"

struct depot {
    _Alignas(CACHE_LINE) struct lock lock;
    /* Written under the lock. They are read without it to skip a visit that would do nothing. */
    _Atomic size_t bytes;
    _Atomic size_t chunks;
    struct depot_batch *_Atomic first[CLASS_COUNT];
};

static struct depot depots[MAX_ARENA_PAIRS];

const struct depot_batch *depot_first_batch(const struct arena *arena, size_t size_class)
{
    return LOAD(depots[arena->index / 2].first[size_class]);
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

struct batch depot_take(const struct arena *arena, size_t size_class, size_t most)
{
    struct depot *depot = &depots[arena->index / 2];
    if (LOAD(depot->first[size_class]) == NULL) {
        return (struct batch){0};
    }
    lock_acquire(&depot->lock);
    struct batch rest = pop(depot, size_class);
    struct batch taken = batch_take(&rest, size_class, most);
    if (rest.count != 0) {
        push(depot, size_class, rest);
    }
    lock_release(&depot->lock);
    return taken;
}

bool depot_give(const struct arena *arena, struct batch batch, size_t size_class)
{
    struct depot *depot = &depots[arena->index / 2];
    if (LOAD(depot->bytes) + batch.count * class_size(size_class) >
        retention_depot_size(LOAD(arena->noted_in_use))) {
        return false;
    }
    lock_acquire(&depot->lock);
    push(depot, size_class, batch);
    lock_release(&depot->lock);
    return true;
}

struct batch depot_take_any(const struct arena *arena, size_t *size_class)
{
    struct batch batch = {0};
    for (size_t at = CLASS_COUNT - 1;
         batch.count == 0 && at >= CLASS_FIRST && depot_bytes(arena) != 0; at--) {
        batch = depot_take(arena, at, SIZE_MAX);
        *size_class = at;
    }
    return batch;
}

size_t depot_bytes(const struct arena *arena)
{
    return LOAD(depots[arena->index / 2].bytes);
}

size_t depot_chunks(const struct arena *arena)
{
    return LOAD(depots[arena->index / 2].chunks);
}

void depot_lock(const struct arena *arena)
{
    lock_acquire(&depots[arena->index / 2].lock);
}

void depot_unlock(const struct arena *arena)
{
    lock_release(&depots[arena->index / 2].lock);
}
