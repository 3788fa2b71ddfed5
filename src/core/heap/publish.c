#include "core/heap/publish.h"

#include "core/policy/placement.h"
#include "core/policy/retention.h"

_Alignas(CACHE_LINE) _Atomic bool purge_is_requested;

static _Atomic uint64_t lenders[2];

uint64_t lenders_to(const struct arena *arena)
{
    return LOAD(lenders[arena_is_pool(arena)]) & ~((uint64_t)1 << arena->index / 2);
}

static void publish_lending(struct arena *arena)
{
    /* A pool's clean pages are no better than new ones. An arena's also keep the break low. */
    size_t free =
        arena_is_pool(arena) ? arena_dirty_bytes(arena) : arena->size - arena_in_use(arena);
    if (placement_should_lend(arena->size, free) != arena->lends) {
        arena->lends = !arena->lends;
        lenders[arena_is_pool(arena)] ^= (uint64_t)1 << arena->index / 2;
    }
}

void arena_publish(struct arena *arena)
{
    struct usage change = {.in_use = (ptrdiff_t)(arena_in_use(arena) - LOAD(arena->noted_in_use)),
                           .dirty = (ptrdiff_t)(arena_dirty_bytes(arena) - arena->noted_dirty),
                           .faulted = arena->pages.faulted,
                           .purged = arena->pages.purged};
    STORE(arena->noted_in_use, arena_in_use(arena));
    arena->noted_dirty = arena_dirty_bytes(arena);
    arena->pages.faulted = 0;
    arena->pages.purged = 0;
    publish_lending(arena);
    if (retention_note(change)) {
        purge_request();
    }
}

enum { ROW_OF_A_FRAME = FRAME_SIZE - SEGMENT_HEAD_SIZE - SEGMENT_TAIL_SIZE };

static unsigned offers_of(const struct arena *arena)
{
    size_t top = arena->top != NULL ? (uintptr_t)arena->top_marker - (uintptr_t)arena->top : 0;
    return arena->pages.levels |
           (unsigned)(arena->bins.first[BIN_OF_SEGMENTS] != NULL) << OFFER_EMPTY_SEGMENT |
           (unsigned)(top >= ROW_OF_A_FRAME || top > retention_top_size()) << OFFER_TOP |
           (unsigned)(arena->thin_bytes != 0) << OFFER_THIN_RUNS;
}

static size_t distance(size_t a, size_t b)
{
    return a > b ? a - b : b - a;
}

void arena_unlock(struct arena *arena)
{
    unsigned offers = offers_of(arena);
    unsigned new_offers = offers & ~LOAD(arena->offers);
    STORE(arena->offers, offers);
    size_t change = max_size(distance(arena_dirty_bytes(arena), arena->noted_dirty),
                             distance(arena_in_use(arena), LOAD(arena->noted_in_use)));
    if (UNLIKELY(change >= retention_note_step() ||
                 (new_offers & (1U << LEVEL_WHOLE | 1U << OFFER_EMPTY_SEGMENT | 1U << OFFER_TOP)) !=
                     0)) {
        arena_publish(arena);
    }
    lock_release(&arena->lock);
}
