#include "core/heap/run.h"

#include "core/heap/arena.h"

static ALWAYS_INLINE void set_free_bytes(struct arena *arena, struct run *run, size_t free_bytes)
{
    enum run_level before = run_level(run);
    arena->thin_bytes -= before == RUN_THIN ? run->free_bytes : 0U;
    arena->resting_bytes += free_bytes - run->free_bytes;
    run->free_bytes = (uint16_t)free_bytes;
    enum run_level after = run_level(run);
    arena->thin_bytes += after == RUN_THIN ? free_bytes : 0;
    if (UNLIKELY(after != before)) {
        struct list *listed = runs_of_class(arena->runs, run->size_class)->listed;
        if (before != RUN_FULL) {
            list_remove(&listed[before], &run->node);
        }
        if (after != RUN_FULL) {
            list_push(&listed[after], &run->node);
        }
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
                        .arena_index = (uint8_t)arena->index};
    arena->resting_chunks += chunks.count;
    set_free_bytes(arena, run, run->size);
    runs_of_class(arena->runs, size_class)->serving = run;
}

/* Ends a run, whose free chunks are then the caller's. Returns where it lay. */
static struct range close_run(struct arena *arena, struct run *run)
{
    struct range range = run_range(run, &run->first_free->header);
    struct run_class *runs = runs_of_class(arena->runs, run->size_class);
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
    struct run_class *runs = runs_of_class(arena->runs, size_class);
    struct run *run = runs->serving;
    for (enum run_level level = RUN_READY; run == NULL; level++) {
        if (level == RUN_FULL) {
            return (struct batch){0};
        }
        run = oldest(runs, level);
    }
    struct batch left = free_list_of(run);
    struct batch taken = batch_take(&left, size_class, most);
    run->first_free = left.first;
    runs->serving = left.count != 0 ? run : NULL;
    arena->resting_chunks -= taken.count;
    set_free_bytes(arena, run, left.count * class_size(size_class));
    return taken;
}

static NOINLINE void release_run(struct arena *arena, struct run *run, size_t free_bytes)
{
    /* Two threads that free one block at the same instant can both put it in a list. */
    if (UNLIKELY(free_bytes != run->size)) {
        report_misuse(FAULT_DOUBLE_FREE, chunk_block(&run->first_free->header));
    }
    set_free_bytes(arena, run, free_bytes);
    arena_release(arena, close_run(arena, run));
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

/* A chunk in a thread's cache looks like one on the run's list, so the list has to be followed. */
static void dissolve(struct arena *arena, struct run *run)
{
    size_t size_class = run->size_class;
    size_t size = class_size(size_class);
    struct batch list = free_list_of(run);
    struct range range = close_run(arena, run);

    /* The list may be in any order, and would wait for one cache line after another. */
    for (uintptr_t at = range.start; at < range.end; at += max_size(size, CACHE_LINE)) {
        __builtin_prefetch((void *)at);
    }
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
                arena_release(arena, stretch);
            }
            stretch.start = stretch.end + size;
        }
    }
}

/* One of each class in turn. */
size_t runs_dissolve(struct arena *arena, enum run_level level, size_t most)
{
    size_t count = 0;
    for (size_t misses = 0; arena->resting_bytes != 0 && count < most && misses < RUN_CLASSES;) {
        arena->runs->dissolved_last = (arena->runs->dissolved_last + 1) % RUN_CLASSES;
        struct run *run = oldest(&arena->runs->classes[arena->runs->dissolved_last], level);
        if (run != NULL) {
            dissolve(arena, run);
            count++;
        }
        misses = run != NULL ? 0 : misses + 1;
    }
    return count;
}
