#include "core/heap/errand.h"

#include "base/os.h"
#include "core/heap/publish.h"
#include "core/pages/advice.h"

/* A signal handler that allocates could otherwise wait for the very errand that it interrupted. */
static THREAD_LOCAL unsigned own_errands;
static THREAD_LOCAL bool is_resizer;

void errand_begin(struct arena *arena)
{
    own_errands++;
    arena->errands++;
    arena_unlock(arena);
}

static void count_end(struct arena *arena)
{
    arena->errands--;
    STORE(arena->errands_ended, LOAD(arena->errands_ended) + 1);
    if (arena->waiters != 0) {
        os_wake_all(&arena->errands_ended);
    }
}

void errand_end(struct arena *arena)
{
    lock_acquire(&arena->lock);
    own_errands--;
    count_end(arena);
}

void errand_begin_on(struct arena *arena, struct frame *frame)
{
    frame->is_busy = true;
    pages_relist(&arena->pages, frame);
    errand_begin(arena);
}

void errand_end_on(struct arena *arena, struct frame *frame)
{
    errand_end(arena);
    frame->is_busy = false;
    pages_relist(&arena->pages, frame);
}

/* Waits, without the lock, until one of the errands that are under way has ended. */
static void await_one(struct arena *arena)
{
    if (own_errands != 0) {
        report_misuse(FAULT_REENTRY, arena);
    }
    uint32_t ended = LOAD(arena->errands_ended);
    arena->waiters++;
    arena_unlock(arena);
    os_wait(&arena->errands_ended, ended);
    lock_acquire(&arena->lock);
    arena->waiters--;
}

static void await_other_thread(struct arena *arena)
{
    if (is_resizer) {
        report_misuse(FAULT_REENTRY, arena);
    }
    await_one(arena);
}

void errands_await(struct arena *arena)
{
    while (arena->errands != 0) {
        await_other_thread(arena);
    }
}

bool errand_begin_resizing(struct arena *arena)
{
    if (arena->is_resizing) {
        await_other_thread(arena);
        return false;
    }
    is_resizer = true;
    arena->is_resizing = true;
    arena->errands++;
    return true;
}

void errand_end_resizing(struct arena *arena)
{
    is_resizer = false;
    arena->is_resizing = false;
    count_end(arena);
}

bool ready_to_claim(struct arena *arena, struct range pages)
{
    if (UNLIKELY(arena->errands != 0 && pages_are_busy(pages))) {
        await_one(arena);
        return false;
    }
    return true;
}

/* One call faults several pages in for less than they would cost singly. */
static void fault_in(struct range pages)
{
    *(volatile char *)pages.start = 0;
    if (range_size(pages) > 2 * page_size) {
        os_populate(pages);
    } else {
        *(volatile char *)(pages.end - 1) = 0;
    }
}

/* A frame that takes no memory yet gets its page size first. */
static NOINLINE void warm(struct arena *arena, struct range cold, enum advice advice)
{
    struct frame *frame = frame_of(cold.start);
    bool is_fresh = frame_is_free(frame) && frame->dirty_count == 0;
    /* All of it, in case the kernel has only small pages to give. */
    cold = is_fresh && advice == ADVICE_HUGE ? frame_range(frame) : cold;
    pages_warm(&arena->pages, cold);
    errand_begin_on(arena, frame);
    if (is_fresh) {
        advice_give(frame_range(frame), advice);
    }
    fault_in(cold);
    errand_end_on(arena, frame);
}

static bool ready(struct arena *arena, struct range pages, enum advice (*advice)(struct arena *))
{
    if (!ready_to_claim(arena, pages)) {
        return false;
    }
    struct range cold = pages_first_cold(pages);
    if (UNLIKELY(range_size(cold) != 0)) {
        warm(arena, cold, advice(arena));
    }
    return range_size(cold) == 0;
}

static enum advice advice_for_chunks(struct arena *arena)
{
    return arena_is_pool(arena) ? huge_advice_for_large() : huge_advice_for_arena(&arena->filling);
}

static enum advice advice_for_edge(struct arena *arena)
{
    return arena_is_pool(arena) ? huge_advice_for_large()
                                : huge_advice_for_arena(&(struct filling){0});
}

bool ready_for_edge(struct arena *arena, struct range pages)
{
    return ready(arena, pages, advice_for_edge);
}

bool ready_for_chunks(struct arena *arena, struct range pages)
{
    return ready(arena, pages, advice_for_chunks);
}

bool ready_to_cut(struct arena *arena, struct range hole, struct range part, size_t written)
{
    struct range pages = interior_around(hole, part);
    if (range_size(pages) == 0 || written >= range_size(part)) {
        return ready_for_chunks(arena, pages);
    }
    return ready_to_claim(arena, pages) &&
           ready_for_chunks(arena, interior_around(hole, range_at((void *)part.start, written))) &&
           ready_for_chunks(arena, interior_around(hole, (struct range){part.end, part.end}));
}
