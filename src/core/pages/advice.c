#include "core/pages/advice.h"

#include "base/options/options.h"
#include "base/os.h"

enum {
    /* Each change of advice between neighbours takes one of the process's 65530 areas. */
    MAX_ADVICE_BORDERS = 8192,
    /* One at each tick or trim, so about a minute's worth. */
    SPLIT_RETRIES = 64,
};

static _Atomic int advice_borders;
static _Atomic unsigned forks;

/* How many of a frame's two neighbours have other advice than this. */
static int borders_with(const struct frame *frame, enum advice advice)
{
    const struct frame *below = frame_of(frame->start - FRAME_SIZE);
    const struct frame *above = frame_of(frame->start + FRAME_SIZE);
    return (advice != (below != NULL ? LOAD(below->advice) : ADVICE_NONE)) +
           (advice != (above != NULL ? LOAD(above->advice) : ADVICE_NONE));
}

static void note_advice(struct frame *frame, enum advice advice)
{
    advice_borders += borders_with(frame, advice) - borders_with(frame, LOAD(frame->advice));
    STORE(frame->advice, advice);
}

static void advise(struct frame *frame, enum advice advice)
{
    enum advice old = LOAD(frame->advice);
    if (advice != old && (LOAD(advice_borders) < MAX_ADVICE_BORDERS ||
                          borders_with(frame, advice) <= borders_with(frame, old))) {
        os_advise_huge(frame_range(frame), advice == ADVICE_HUGE);
        note_advice(frame, advice);
    }
}

void advice_enter_frame(struct frame *frame, enum advice advice)
{
    advise(frame, advice);
    frame->is_huge = LOAD(frame->advice) == ADVICE_HUGE;
    frame->forks_when_entered = forks;
}

void advice_note_fork(void)
{
    forks++;
}

/*
 * Names a page that is still a part of the huge page: not a clean one, nor one that a write has
 * copied since a fork. The allocator writes its tags at the ends of a stretch, so this is a middle.
 */
static void split(const struct frame *frame)
{
    struct page_span longest = {0, 0};
    for (unsigned first = 0; first < pages_per_frame();) {
        struct page_span clean = page_set_next(&frame->clean, first);
        if (clean.first - first > longest.end - longest.first) {
            longest = (struct page_span){first, clean.first};
        }
        first = clean.end;
    }
    os_split_huge_page(frame->start + (longest.first + longest.end) / 2 * page_size);
}

void advice_split_frame(struct frame *frame)
{
    if (LOAD(frame->advice) != ADVICE_HUGE) {
        return;
    }
    /* Otherwise the kernel would in time fill the frame up again. */
    if (options.huge_pages != HUGE_PAGES_ALWAYS) {
        advise(frame, ADVICE_SMALL);
    }
    split(frame);
    if (frame->is_huge && frame->forks_when_entered != forks) {
        frame->split_retries = SPLIT_RETRIES;
    }
}

void advice_retry_split(struct frame *frame)
{
    if (frame->split_retries != 0) {
        frame->split_retries--;
        split(frame);
    }
}

void advice_forget_frame(struct frame *frame, struct page_span span)
{
    if (span.first != 0 && LOAD(frame->advice) != ADVICE_SMALL) {
        os_split_huge_page(frame_pages(frame, span).start);
    }
    frame->is_huge = false;
    frame->split_retries = 0;
    note_advice(frame, ADVICE_NONE);
}
