/* The invariants of chunks, bins and free pages, and of where runs lie. */
#include "tools/inspect/check.h"

#include "core/heap/arena.h"
#include "core/heap/batch.h"
#include "core/heap/segment.h"
#include "core/large/large_chunk.h"
#include "tools/inspect/walk.h"

/* A thread may reuse and free a chunk while it is being read, but hardly so often in a row. */
enum { LINK_READS = 1000 };

/* What the walk has seen of an arena, to compare with its books. */
struct tally {
    size_t size;
    size_t free_bytes;
    size_t free_chunks;
    size_t run_bytes;
    size_t run_chunk_bytes;
    size_t run_free_bytes;
    size_t thin_bytes;
    size_t listed_runs;
    size_t binned_chunks;
};

struct row_check {
    struct damage *damage;
    struct tally *tallies;
    bool previous_is_free;
};

/* This races with the chunk's owner on purpose. What it reads counts only if it keeps doing so. */
__attribute__((no_sanitize("thread"), noinline)) static bool
link_looks_sound(const struct chunk *chunk, uint64_t key)
{
    const volatile struct cached_chunk *cached = (const struct cached_chunk *)chunk;
    return cached->guard == cached->link + key;
}

static bool link_is_sound_or_in_use(const struct chunk *chunk)
{
    uint64_t key = chunk_key(chunk, chunk_class(chunk));
    for (unsigned i = 0; i < LINK_READS; i++) {
        uint32_t tag = atomic_load_explicit(&chunk->tag, memory_order_acquire);
        if (tag != tag_for(key, CHUNK_CACHED) || link_looks_sound(chunk, key)) {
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
    struct range hole = step->range;
    size_t size = range_size(hole);
    bool is_top = hole_is_top(arena, hole);

    expect(damage, *footer_before(hole.end) == size, FAULT_FOOTER, block);
    expect(damage, is_top == (chunk == arena->top), "the top is not at the end of its arena",
           block);
    if (!is_top && size >= MIN_CHUNK_SIZE) {
        expect(damage, bins_links_are_sound(chunk), FAULT_LINK, block);
        tally->binned_chunks++;
    }
    tally->free_chunks++;
    tally->free_bytes += size;
}

/* Whether the header is sound and says rightly where it is. */
static bool check_place(struct row_check *check, const struct walk_step *step)
{
    struct damage *damage = check->damage;
    const void *block = chunk_block(step->chunk);
    unsigned index = chunk_arena_index(step->chunk);
    bool *previous_is_free = &check->previous_is_free;
    if (step->range.start == step->row.start) {
        *previous_is_free = false;
    }
    bool owner_fits = index == LOAD(frame_of(step->range.start)->arena_index);
    bool sound = !step->damaged && owner_fits && index < LOAD(arena_count) &&
                 chunk_previous_is_free(step->chunk) == *previous_is_free;
    expect(damage, sound, FAULT_HEADER, block);
    expect(damage, !*previous_is_free || step->state != CHUNK_FREE,
           "two free chunks are neighbours", block);
    *previous_is_free = step->state == CHUNK_FREE;
    return sound;
}

static bool page_is_free(uintptr_t page)
{
    const struct frame *frame = frame_of(page);
    return frame != NULL && page_set_has(&frame->free, (unsigned)(page % FRAME_SIZE / page_size));
}

static void check_pages_are_kept(struct damage *damage, struct range used)
{
    for (uintptr_t at = align_down(used.start, page_size); at < used.end; at += page_size) {
        expect(damage, !page_is_free(at), "a page that is in use counts as free", (void *)at);
    }
}

/* Only the interior of a hole may be purged. */
static void check_pages(struct damage *damage, const struct walk_step *step)
{
    struct range range = step->range;
    if (step->state == CHUNK_FREE) {
        check_pages_are_kept(damage, range_overlap(range, range_at(step->chunk, HOLE_HEAD_SIZE)));
        range.start = range.end - HOLE_FOOT_SIZE;
    } else if (step->state == CHUNK_FOREIGN) {
        range.end = wide_contents(step->chunk).start;
    }
    check_pages_are_kept(damage, range);
}

/* A run is tiled by chunks of its class, none of them merged. */
static void check_place_in_run(struct damage *damage, const struct walk_step *step,
                               struct tally *tally)
{
    const struct run *run = run_of(step->chunk);
    if (run == NULL) {
        return;
    }
    expect(damage,
           chunk_class(step->chunk) == run->size_class && step->state != CHUNK_FREE &&
               chunk_arena_index(step->chunk) == run->arena_index,
           "a chunk does not match its run", chunk_block(step->chunk));
    tally->run_chunk_bytes += range_size(step->range);
    if (step->range.start == run_range(run, step->chunk).start) {
        tally->run_bytes += run->size;
        tally->run_free_bytes += run->free_bytes;
        tally->thin_bytes += run_level(run) == RUN_THIN ? run->free_bytes : 0U;
        tally->listed_runs += run_level(run) != RUN_FULL;
        check_run(damage, run, run_range(run, step->chunk));
    }
}

static void check_large_chunk(struct damage *damage, const struct large_chunk *chunk)
{
    enum chunk_state state = large_chunk_state(chunk);
    expect(damage,
           (state == CHUNK_SEALED || state == CHUNK_CACHED) &&
               LOAD(chunk->request) <= large_chunk_usable_size(chunk),
           FAULT_HEADER, large_chunk_block(chunk));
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
        expect(check->damage, chunk_size(step->chunk) == 0, FAULT_HEADER, block);
    } else if (step->state != CHUNK_FOREIGN) {
        tally->size += range_size(step->range);
    }
    check_pages(check->damage, step);
    check_place_in_run(check->damage, step, tally);
    if (step->state == CHUNK_FREE) {
        check_free_chunk(check->damage, step, arena, tally);
    } else if (step->state == CHUNK_CACHED) {
        expect(check->damage, link_is_sound_or_in_use(step->chunk), FAULT_LINK, block);
    } else if (step->state == CHUNK_LARGE) {
        check_large_chunk(check->damage, (const struct large_chunk *)step->chunk);
    } else if (state_is_live(step->state)) {
        expect(check->damage,
               chunk_request(step->chunk) <= class_usable_size(chunk_class(step->chunk)) ||
                   !state_is_live(chunk_state(step->chunk)),
               FAULT_HEADER, block);
    }
}

/* Follows a bin for at most `*unfound` chunks, and counts off those that it passes. */
static void check_bin(struct damage *damage, const struct arena *arena, size_t bin, size_t *unfound)
{
    const struct free_chunk *first = arena->bins.first[bin];
    bool marked = (arena->bins.filled[bin / 64] >> bin % 64 & 1U) != 0;
    expect(damage, marked == (first != NULL), "a bin disagrees with the bitmap", arena);
    for (const struct free_chunk *chunk = first; chunk != NULL;) {
        const struct chunk *header = &chunk->header;
        bool belongs = *unfound != 0 && chunk_state(header) == CHUNK_FREE &&
                       chunk_arena_index(header) == arena->index &&
                       bin_of_hole(chunk_range(header)) == bin && bins_links_are_sound(chunk);
        if (!expect(damage, belongs, FAULT_LINK, chunk_block(header))) {
            return;
        }
        --*unfound;
        chunk = chunk->next == first ? NULL : chunk->next;
    }
}

static size_t listed_runs(const struct arena *arena)
{
    size_t count = 0;
    for (size_t i = 0; i < RUN_CLASSES && arena->runs != NULL; i++) {
        for (enum run_level level = 0; level < RUN_FULL; level++) {
            for (struct list_node *node = arena->runs->classes[i].listed[level].first; node != NULL;
                 node = node->next) {
                count += run_level(LIST_ITEM(node, struct run, node)) == level;
            }
        }
    }
    return count;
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
               tally->free_chunks == arena->free_chunks,
           "an arena's counts disagree with its chunks", arena);
    expect(damage,
           tally->run_bytes == tally->run_chunk_bytes && tally->listed_runs == listed_runs(arena) &&
               tally->run_free_bytes == arena->resting_bytes &&
               tally->thin_bytes == arena->thin_bytes,
           "an arena's counts disagree with its runs", arena);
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
