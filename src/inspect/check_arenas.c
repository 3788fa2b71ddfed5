/* The invariants of chunks and bins. */
#include "inspect/check.h"

#include "heap/arena.h"
#include "heap/batch.h"
#include "heap/segment.h"
#include "inspect/walk.h"

/* A thread may reuse and free a chunk while it is being read, but hardly so often in a row. */
enum { LINK_READS = 1000 };

/* What the walk has seen of an arena, to compare with its books. */
struct tally {
    size_t size;
    size_t free_bytes;
    size_t free_chunks;
    size_t dirty_bytes;
    size_t binned_chunks;
};

struct row_check {
    struct damage *damage;
    struct tally *tallies;
    /* For the segment's row, and for the row of the lease that is being walked. */
    bool previous_is_free[2];
    unsigned lease_arena;
};

static bool link_is_sound_or_in_use(const struct chunk *chunk)
{
    uint64_t key = chunk_key(chunk, chunk_class(chunk));
    for (unsigned i = 0; i < LINK_READS; i++) {
        uint32_t tag = atomic_load_explicit(&chunk->tag, memory_order_acquire);
        if (tag != tag_for(key, CHUNK_CACHED) ||
            cached_link_is_sound((const struct cached_chunk *)chunk, key)) {
            return true;
        }
    }
    return false;
}

static void check_free_chunk(struct damage *damage, const struct walk_step *step,
                             const struct arena *arena, struct tally *tally)
{
    const struct free_chunk *chunk = (const struct free_chunk *)step->chunk;
    const void *block = chunk_block(step->chunk);
    struct hole hole = free_chunk_read(chunk);
    size_t size = hole_size(&hole);
    size_t dirty_span = range_size(hole.dirt.pages);
    bool is_top = chunk_at(hole.range.end) == arena->break_marker;

    expect(damage, *footer_before(hole.range.end) == size, FAULT_FOOTER, block);
    expect(damage, free_chunk_dirt_is_sound(chunk), FAULT_HEADER, block);
    expect(damage,
           hole.dirt.bytes <= dirty_span &&
               range_size(range_overlap(hole.dirt.pages, interior_of(hole.range))) == dirty_span,
           "dirty pages lie outside their chunk", block);
    expect(damage, is_top == (chunk == arena->top), "the top is not below the break", block);
    if (!is_top && size >= MIN_CHUNK_SIZE) {
        expect(damage, bins_links_are_sound(chunk), FAULT_LINK, block);
        tally->binned_chunks++;
    }
    tally->free_chunks++;
    tally->free_bytes += size;
    tally->dirty_bytes += hole.dirt.bytes;
}

/* Whether the header is sound and says rightly where it is. */
static bool check_place(struct row_check *check, const struct walk_step *step)
{
    struct damage *damage = check->damage;
    const void *block = chunk_block(step->chunk);
    unsigned index = chunk_arena_index(step->chunk);
    bool *previous_is_free = &check->previous_is_free[step->leased];
    if (step->range.start == step->row.start) {
        *previous_is_free = false;
        check->lease_arena = index;
    }
    bool owner_fits = step->leased ? index == check->lease_arena && index != 0 : index == 0;
    bool sound = !step->damaged && owner_fits && index < LOAD(arena_count) &&
                 chunk_previous_is_free(step->chunk) == *previous_is_free;
    expect(damage, sound, FAULT_HEADER, block);
    expect(damage, !*previous_is_free || step->state != CHUNK_FREE,
           "two free chunks are neighbours", block);
    *previous_is_free = step->state == CHUNK_FREE;
    return sound;
}

static void check_step(const struct walk_step *step, void *context)
{
    struct row_check *check = context;
    if (!check_place(check, step)) {
        return;
    }
    const struct arena *arena = &arenas[chunk_arena_index(step->chunk)];
    struct tally *tally = &check->tallies[arena->index];
    const void *block = chunk_block(step->chunk);
    if (step->state == CHUNK_END) {
        size_t row_size = step->chunk == arena->break_marker ? 0 : range_size(step->row);
        expect(check->damage, chunk_size(step->chunk) == row_size, FAULT_HEADER, block);
    } else if (step->state != CHUNK_LEASE && step->state != CHUNK_FOREIGN) {
        tally->size += range_size(step->range);
    }
    if (step->state == CHUNK_FREE) {
        check_free_chunk(check->damage, step, arena, tally);
    } else if (step->state == CHUNK_CACHED) {
        expect(check->damage, link_is_sound_or_in_use(step->chunk), FAULT_LINK, block);
    } else if (state_is_live(step->state)) {
        expect(check->damage,
               chunk_request(step->chunk) <= class_usable_size(chunk_class(step->chunk)) ||
                   !state_is_live(chunk_state(step->chunk)),
               FAULT_HEADER, block);
    }
}

/* Follows a bin for at most `*budget` chunks, and takes those that it passes off the budget. */
static void check_bin(struct damage *damage, const struct arena *arena, size_t bin, size_t *budget)
{
    const struct free_chunk *first = arena->bins.first[bin];
    bool marked = (arena->bins.filled[bin / 64] >> bin % 64 & 1U) != 0;
    expect(damage, marked == (first != NULL), "a bin disagrees with the bitmap", arena);
    bool passed_clean = false;
    for (const struct free_chunk *chunk = first; chunk != NULL;) {
        const struct chunk *header = &chunk->header;
        bool belongs = *budget != 0 && chunk_state(header) == CHUNK_FREE &&
                       chunk_arena_index(header) == arena->index &&
                       bin_of_size(chunk_size(header)) == bin && bins_links_are_sound(chunk);
        if (!expect(damage, belongs, FAULT_LINK, chunk_block(header))) {
            return;
        }
        bool dirty = free_chunk_read(chunk).dirt.bytes != 0;
        expect(damage, !dirty || !passed_clean, "a dirty chunk stands behind a clean one", chunk);
        passed_clean = !dirty;
        --*budget;
        chunk = chunk->next == first ? NULL : chunk->next;
    }
}

static void check_books(struct damage *damage, const struct arena *arena, const struct tally *tally)
{
    size_t unfound = tally->binned_chunks;
    for (size_t bin = 0; bin < BIN_COUNT; bin++) {
        check_bin(damage, arena, bin, &unfound);
    }
    expect(damage, unfound == 0, "a free chunk is in no bin", arena);
    expect(damage,
           tally->size == arena->size && tally->free_bytes == arena->free_bytes &&
               tally->free_chunks == arena->free_chunks && tally->dirty_bytes == arena->dirty_bytes,
           "an arena's counts disagree with its chunks", arena);
}

void check_arenas(struct damage *damage)
{
    /* Too large for a small stack. The heap is frozen, so one check runs at a time. */
    static struct tally tallies[MAX_ARENAS];
    for (unsigned i = 0; i < LOAD(arena_count); i++) {
        tallies[i] = (struct tally){0};
    }
    struct row_check check = {.damage = damage, .tallies = tallies};
    walk_chunks(check_step, &check);
    for (unsigned i = 0; i < LOAD(arena_count) && damage->what == NULL; i++) {
        check_books(damage, &arenas[i], &tallies[i]);
    }
}
