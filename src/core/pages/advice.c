#include "core/pages/advice.h"

#include "base/options/options.h"
#include "base/os.h"

enum {
    /* Each change of advice between neighbours takes one of the process's 65530 areas. */
    MAX_BORDERS = 8192,
    /* One at each tick or trim, so about a minute's worth. */
    SPLIT_RETRIES = 64,
};

/* Threads that advise neighbours at once may miscount, which only moves the limit a little. */
static _Atomic int borders;
static _Atomic unsigned forks;

static enum advice advice_at(uintptr_t address)
{
    const struct frame *frame = frame_of(address);
    return frame != NULL ? LOAD(frame->advice) : ADVICE_NONE;
}

/* How many of the two neighbours of these frames have other advice than this. */
static int borders_with(struct range frames, enum advice advice)
{
    return (advice != advice_at(frames.start - 1)) + (advice != advice_at(frames.end));
}

static void note(struct range frames, enum advice advice)
{
    for (struct frame *at = NULL; (at = frame_next_in(frames, at)) != NULL;) {
        int change =
            borders_with(frame_range(at), advice) - borders_with(frame_range(at), LOAD(at->advice));
        if (change != 0) {
            borders += change;
        }
        STORE(at->advice, advice);
    }
}

void advice_tell_kernel(struct range pages, enum advice advice)
{
    (advice == ADVICE_HUGE ? os_ask_for_huge_pages : os_decline_huge_pages)(pages);
}

void advice_split_ends(struct range pages)
{
    if (pages.start % FRAME_SIZE != 0) {
        os_split_huge_page(pages.start);
    }
    if (pages.end % FRAME_SIZE != 0) {
        os_split_huge_page(pages.end - page_size);
    }
}

static void advise(struct range frames, enum advice advice)
{
    if (LOAD(borders) < MAX_BORDERS ||
        borders_with(frames, advice) <= borders_with(frames, advice_at(frames.start))) {
        advice_tell_kernel(frames, advice);
        note(frames, advice);
    }
}

void advice_give(struct range frames, enum advice advice)
{
    bool differs = false;
    for (struct frame *at = NULL; (at = frame_next_in(frames, at)) != NULL;) {
        differs |= LOAD(at->advice) != advice &&
                   (advice != ADVICE_NONE || LOAD(at->advice) == ADVICE_HUGE);
        /* The program may ask for huge pages itself. */
        at->is_split = false;
        at->forks_when_advised = LOAD(forks);
    }
    if (differs) {
        advise(frames, advice == ADVICE_HUGE ? ADVICE_HUGE : ADVICE_SMALL);
    }
}

void advice_reset(struct range frames)
{
    if (range_size(frames) != 0) {
        advise(frames, ADVICE_SMALL);
    }
}

void advice_forget(struct range frames)
{
    note(frames, ADVICE_NONE);
}

bool advice_plan_split(struct frame *frame)
{
    if (frame->is_split) {
        return frame->split_retries != 0 && frame->split_retries-- != 0;
    }
    if (LOAD(frame->advice) == ADVICE_HUGE && frame->forks_when_advised != LOAD(forks)) {
        frame->split_retries = SPLIT_RETRIES;
    }
    frame->is_split = true;
    return true;
}

void advice_split(struct frame *frame, unsigned resident_page)
{
    /* Otherwise the kernel would in time fill the frame up again. */
    if (LOAD(frame->advice) != ADVICE_SMALL && options.huge_pages != HUGE_PAGES_ALWAYS) {
        advise(frame_range(frame), ADVICE_SMALL);
    }
    os_split_huge_page(frame->start + resident_page * page_size);
}

void advice_note_fork(void)
{
    forks++;
}
