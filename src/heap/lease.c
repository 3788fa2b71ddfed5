#include "heap/lease.h"

#include "base/report.h"
#include "heap/growth.h"
#include "heap/purge.h"

/*
 * Leases grow with the arena: a thread that does little holds little, and one that does much seldom
 * needs the main arena's lock.
 */
#define MIN_LEASE (256 * KIB)
#define MAX_LEASE (2 * MIB)

enum { LEASE_OVERHEAD = 2 * sizeof(struct wide_chunk) };

/* Cuts a span of `least` to `wanted` bytes out of the main arena, and returns it as a hole. */
static struct hole cut_span(size_t least, size_t wanted, size_t chunk_size, bool may_grow)
{
    struct arena *main = MAIN_ARENA;
    struct free_chunk *chunk = arena_find(main, least);
    if (chunk == NULL && may_grow && main_arena_grow(least, chunk_size)) {
        chunk = arena_find(main, least);
    }
    if (chunk == NULL) {
        return (struct hole){0};
    }
    struct hole rest = arena_lift(main, chunk);
    size_t size = min_size(wanted, hole_size(&rest));
    struct hole span = hole_part(&rest, range_at(chunk, size));
    /* The pages count as faulted when the side arena uses them, not now. */
    size_t faulted = main->faulted_bytes;
    arena_cut(main, &rest, size, chunk_size);
    main->faulted_bytes = faulted;
    main->size -= size;
    chunk_format_wide(&chunk->header, size, CHUNK_LEASE);
    arena_place(main, &rest);
    return span;
}

bool lease_take(struct arena *arena, size_t size, size_t chunk_size, bool may_grow)
{
    size_t least = max_size(size + LEASE_OVERHEAD, MIN_LEASE);
    size_t wanted = max_size(least, align_down(min_size(arena->size / 8, MAX_LEASE), ALIGNMENT));
    lock_acquire(&MAIN_ARENA->lock);
    struct hole span = cut_span(least, wanted, chunk_size, may_grow);
    purge_note(MAIN_ARENA);
    lock_release(&MAIN_ARENA->lock);
    if (hole_size(&span) == 0) {
        return false;
    }
    struct hole hole = hole_part(&span, lease_row(chunk_at(span.range.start)));
    arena_mark_end(arena, hole.range.end, hole_size(&hole));
    arena->size += hole_size(&hole);
    arena_place(arena, &hole);
    return true;
}

void lease_give_back(struct arena *arena, const struct hole *hole)
{
    struct range range = {hole->range.start - sizeof(struct wide_chunk),
                          hole->range.end + sizeof(struct wide_chunk)};
    struct hole head = hole_from_used((struct range){range.start, hole->range.start});
    struct hole tail = hole_from_used((struct range){hole->range.end, range.end});
    struct hole span = *hole;
    hole_absorb(&span, &head);
    hole_absorb(&span, &tail);
    arena->size -= hole_size(hole);
    purge_note(arena);

    lock_acquire(&MAIN_ARENA->lock);
    if (chunk_state(chunk_at(range.start)) != CHUNK_LEASE) {
        report_misuse(FAULT_HEADER, chunk_block(chunk_at(range.start)));
    }
    chunk_format_wide(chunk_at(range.start), range_size(range), CHUNK_FREE);
    MAIN_ARENA->size += range_size(range);
    arena_merge(MAIN_ARENA, &span);
    arena_place(MAIN_ARENA, &span);
    purge_note(MAIN_ARENA);
    lock_release(&MAIN_ARENA->lock);
}

bool lease_is_worth_keeping(const struct arena *arena)
{
    return arena->free_bytes < MIN_LEASE / 2;
}
