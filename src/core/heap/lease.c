#include "core/heap/lease.h"

#include "core/heap/growth.h"

/*
 * Leases grow with the arena, up to a frame: a thread that does little holds little, and one that
 * does much seldom needs the main arena's lock.
 */
#define MIN_LEASE (256 * KIB)

enum { LEASE_OVERHEAD = 2 * sizeof(struct wide_chunk) };

_Static_assert(MIN_LEASE >= CLASS_REQUEST_LIMIT + SLOT_SIZE, "any class fits a lease");

/* Cuts a span of `least` to `wanted` bytes out of the main arena. Its free pages stay free. */
static struct chunk *cut_span(size_t least, size_t wanted, size_t chunk_size, bool may_grow)
{
    struct arena *main = MAIN_ARENA;
    struct free_chunk *chunk = arena_find(main, least, SLOT_SIZE);
    if (chunk == NULL && may_grow && main_arena_grow(least + SLOT_SIZE, chunk_size)) {
        chunk = arena_find(main, least, SLOT_SIZE);
    }
    if (chunk == NULL) {
        return NULL;
    }
    struct range hole = arena_lift(main, chunk);
    uintptr_t start = aligned_chunk_start(hole.start, SLOT_SIZE);
    struct range span = {start, start + align_down(min_size(wanted, hole.end - start), SLOT_SIZE)};
    size_t tag_size = sizeof(struct wide_chunk);
    arena_claim(main, hole, (struct range){span.start, span.start + tag_size}, chunk_size);
    arena_claim(main, hole, (struct range){span.end - tag_size, span.end}, chunk_size);
    arena_place(main, (struct range){hole.start, span.start});
    arena_place(main, (struct range){span.end, hole.end});
    main->size -= range_size(span);
    chunk_format_wide(chunk_at(start), range_size(span), CHUNK_LEASE);
    return chunk_at(start);
}

bool lease_take(struct arena *arena, size_t size, size_t chunk_size, bool may_grow)
{
    size_t least = max_size(align_up(size + LEASE_OVERHEAD, SLOT_SIZE), MIN_LEASE);
    size_t wanted = max_size(least, min_size(arena->size / IN_USE_SHARE, FRAME_SIZE));
    lock_acquire(&MAIN_ARENA->lock);
    struct chunk *span = cut_span(least, wanted, chunk_size, may_grow);
    arena_report_and_unlock(MAIN_ARENA);
    if (span == NULL) {
        return false;
    }
    struct range row = lease_row(span);
    arena_mark_end(arena, row.end, range_size(row));
    arena->size += range_size(row);
    arena_place(arena, row);
    return true;
}

void lease_give_back(struct arena *arena, struct free_chunk *chunk)
{
    struct range row = arena_lift(arena, chunk);
    struct chunk *span = chunk_at(row.start - sizeof(struct wide_chunk));
    arena->size -= range_size(row);
    arena_report(arena);

    lock_acquire(&MAIN_ARENA->lock);
    if (chunk_state(span) != CHUNK_LEASE) {
        report_misuse(FAULT_HEADER, chunk_block(span));
    }
    struct range range = chunk_range(span);
    chunk_format_wide(span, range_size(range), CHUNK_FREE);
    MAIN_ARENA->size += range_size(range);
    arena_settle(MAIN_ARENA, arena_merge(MAIN_ARENA, range), range);
    arena_report_and_unlock(MAIN_ARENA);
}

void lease_note_empty(struct arena *arena, struct free_chunk *chunk)
{
    /* With little else free, the arena would soon need another. */
    size_t elsewhere = arena->free_bytes - chunk_size(&chunk->header);
    if (arena->empty_lease == NULL && elsewhere < MIN_LEASE / 2) {
        arena->empty_lease = chunk;
    } else {
        lease_give_back(arena, chunk);
    }
}
