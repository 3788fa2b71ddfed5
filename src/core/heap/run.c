#include "core/heap/run.h"

#include "core/heap/release.h"

/* Sparse runs are wanted if their class would use them within this many reviews. */
enum { REVIEWS_AHEAD = 8 };

static void enlist(struct run_class *runs, struct run *run, enum run_level level)
{
    if (level != RUN_FULL) {
        list_push(&runs->listed[level], &run->node);
        runs->sparse += level == RUN_SPARSE;
    }
}

static void delist(struct run_class *runs, struct run *run, enum run_level level)
{
    if (level != RUN_FULL) {
        list_remove(&runs->listed[level], &run->node);
        runs->sparse -= level == RUN_SPARSE;
    }
}

static ALWAYS_INLINE void set_free_bytes(struct arena *arena, struct run *run, size_t free_bytes)
{
    enum run_level before = run_level(run);
    arena->resting_bytes += free_bytes - run->free_bytes;
    run->free_bytes = (uint16_t)free_bytes;
    if (UNLIKELY(run_level(run) != before)) {
        struct run_class *runs = runs_of_class(&arena->runs, run->size_class);
        delist(runs, run, before);
        enlist(runs, run, run_level(run));
    }
}

static struct batch free_list_of(const struct run *run)
{
    return (struct batch){run->first_free,
                          (uint32_t)run->free_bytes / (uint32_t)class_size(run->size_class)};
}

void run_open(struct arena *arena, struct batch chunks, size_t size_class)
{
    const struct chunk *first = &chunks.first->header;
    struct run *run = slot_of(first);
    *run = (struct run){.first_free = chunks.first,
                        .start = (uint16_t)((uintptr_t)chunk_block(first) % SLOT_SIZE),
                        .size = (uint16_t)(chunks.count * class_size(size_class)),
                        .size_class = (uint8_t)size_class,
                        .arena_index = arena->index % MAX_ARENAS};
    arena->resting_chunks += chunks.count;
    set_free_bytes(arena, run, run->size);
}

/* Ends a run, whose free chunks are then the caller's. Returns where it lay. */
static struct range close_run(struct arena *arena, struct run *run)
{
    struct range range = run_range(run, &run->first_free->header);
    struct run_class *runs = runs_of_class(&arena->runs, run->size_class);
    runs->serving = runs->serving != run ? runs->serving : NULL;
    arena->resting_chunks -= free_list_of(run).count;
    set_free_bytes(arena, run, 0);
    *run = (struct run){0};
    return range;
}

static struct run *oldest(const struct run_class *runs, enum run_level level)
{
    return LIST_ITEM(runs->listed[level].last, struct run, node);
}

struct batch runs_take(struct arena *arena, size_t size_class, size_t most)
{
    struct run_class *runs = runs_of_class(&arena->runs, size_class);
    struct run *run = runs->serving;
    for (enum run_level level = RUN_READY; run == NULL; level++) {
        if (level == RUN_FULL) {
            return (struct batch){0};
        }
        run = oldest(runs, level);
    }
    struct batch left = free_list_of(run);
    struct batch taken = batch_take(&left, size_class, most);
    unsigned sparse = runs->sparse;
    run->first_free = left.first;
    runs->serving = left.count != 0 ? run : NULL;
    arena->resting_chunks -= taken.count;
    set_free_bytes(arena, run, left.count * class_size(size_class));
    runs->sparse_taken += sparse - runs->sparse;
    return taken;
}

static NOINLINE void release_run(struct arena *arena, struct run *run, size_t free_bytes)
{
    /* Two threads that free one block at the same instant can both put it in a list. */
    if (UNLIKELY(free_bytes != run->size)) {
        report_misuse(FAULT_DOUBLE_FREE, chunk_block(&run->first_free->header));
    }
    set_free_bytes(arena, run, free_bytes);
    release_chunks(arena, close_run(arena, run));
}

struct cached_chunk *run_give(struct arena *arena, struct run *run, struct cached_chunk *list,
                              size_t *count)
{
    size_t size_class = run->size_class;
    if (UNLIKELY(run->arena_index != arena->index)) {
        report_misuse(FAULT_HEADER, chunk_block(&list->header));
    }
    /* Blocks tend to be freed along with their neighbours, and those are linked already. */
    struct range range = run_range(run, &list->header);
    struct cached_chunk *last = list;
    struct cached_chunk *rest = cached_next(last, size_class);
    size_t given = 1;
    for (; (uintptr_t)rest - range.start < run->size && given < *count; given++) {
        last = rest;
        rest = cached_next(last, size_class);
    }
    cached_link(&last->header, size_class, run->first_free);
    run->first_free = list;
    run->touched = true;
    *count -= given;
    arena->resting_chunks += given;

    size_t free_bytes = run->free_bytes + given * class_size(size_class);
    if (UNLIKELY(free_bytes >= run->size)) {
        release_run(arena, run, free_bytes);
    } else {
        set_free_bytes(arena, run, free_bytes);
    }
    return rest;
}

void runs_review(struct arena *arena)
{
    for (struct run_class *runs = arena->runs.classes; runs < arena->runs.classes + RUN_CLASSES;
         runs++) {
        runs->unwanted = (unsigned)excess_over(min_size(runs->sparse, runs->sparse_at_review),
                                               (size_t)REVIEWS_AHEAD * runs->sparse_taken);
        runs->sparse_at_review = runs->sparse;
        runs->sparse_taken = 0;
    }
}

void runs_suspect(struct arena *arena)
{
    for (size_t i = 0; i < RUN_CLASSES; i++) {
        arena->runs.classes[i].suspected = arena->runs.classes[i].sparse;
    }
}

void runs_give_up(struct arena *arena)
{
    for (size_t i = 0; i < RUN_CLASSES; i++) {
        arena->runs.classes[i].unwanted = arena->runs.classes[i].sparse;
    }
}

/* A chunk in a thread's cache looks like one on the run's list, so the list has to be followed. */
static void dissolve(struct arena *arena, struct run *run)
{
    size_t size_class = run->size_class;
    size_t size = class_size(size_class);
    struct batch list = free_list_of(run);
    struct range range = close_run(arena, run);

    uint64_t is_free[SLOT_SIZE / MIN_CHUNK_SIZE / 64 + 1] = {0};
    const struct cached_chunk *chunk = list.first;
    for (size_t i = 0; i < list.count; i++, chunk = cached_next(chunk, size_class)) {
        if (UNLIKELY(!range_contains(range, (uintptr_t)chunk))) {
            report_misuse(FAULT_LINK, chunk_block(&list.first->header));
        }
        size_t place = (uint32_t)((uintptr_t)chunk - range.start) / (uint32_t)size;
        is_free[place / 64] |= (uint64_t)1 << place % 64;
    }

    struct range stretch = {range.start, range.start};
    for (size_t place = 0; stretch.end <= range.end; place++, stretch.end += size) {
        if ((is_free[place / 64] >> place % 64 & 1U) == 0) {
            if (range_size(stretch) != 0) {
                release_chunks(arena, stretch);
            }
            stretch.start = stretch.end + size;
        }
    }
}

static bool is_nearly_free(const struct run *run)
{
    return run->free_bytes * 4U >= run->size * 3U;
}

/* A run that chunks are still coming back to may yet be wholly free, which is much cheaper. */
static void examine(struct arena *arena, struct run_class *runs, struct run *run)
{
    if (!run->touched && is_nearly_free(run)) {
        dissolve(arena, run);
        return;
    }
    run->touched = false;
    delist(runs, run, RUN_SPARSE);
    enlist(runs, run, RUN_SPARSE);
}

size_t runs_dissolve(struct arena *arena, size_t most)
{
    size_t count = 0;
    for (struct run_class *runs = arena->runs.classes; runs < arena->runs.classes + RUN_CLASSES;
         runs++) {
        for (; count < most && runs->unwanted != 0 && runs->sparse != 0; count++) {
            runs->unwanted--;
            dissolve(arena, oldest(runs, RUN_SPARSE));
        }
        for (; count < most && runs->suspected != 0 && runs->sparse != 0; count++) {
            runs->suspected--;
            examine(arena, runs, oldest(runs, RUN_SPARSE));
        }
    }
    return count;
}
