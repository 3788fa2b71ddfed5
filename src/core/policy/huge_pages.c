#include "core/policy/huge_pages.h"

#include "base/options/options.h"
#include "base/os.h"

/* Up to here the processor's TLB reaches, and a half-empty huge page would weigh too much. */
#define MIN_HUGE_HEAP (8 * MIB)
/* Every arena has such a page, so it has to be in use itself. */
#define MIN_HUGE_ARENA (1 * MIB)

/*
 * The headers of such chunks touch every third page, whatever the program does. Interpreters such
 * as gawk cut their objects from blocks of about this size.
 */
#define MAX_SMALL_CHUNK (12 * KIB + 16)

/* A smaller block has hardly a whole frame beyond its lead. */
#define MIN_HUGE_BLOCK (4 * MIB)
/* Blocks are written from their start, so one that is barely used never reaches a huge page. */
#define LEAD (1 * MIB)
/* What blocks that are written at wide strides can cost at most. */
#define HUGE_CAP (512 * MIB)

enum {
    /* Bytes that are not sure to be written count double, so small chunks need two thirds. */
    UNSURE_WEIGHT = 2,
};

static _Atomic size_t filled_in_all; /* it stops counting once it is enough */
static _Atomic size_t taken_in_all;

/* With larger pages, huge ones are 32 MiB and more. */
static bool is_wanted(enum huge_pages setting)
{
    return options.huge_pages == setting && os_page_size() == 4 * KIB;
}

void huge_note_filling(struct filling *filling, size_t chunk_size, size_t chunk_bytes, size_t gap)
{
    size_t small = chunk_size <= MAX_SMALL_CHUNK ? chunk_bytes : 0;
    ptrdiff_t lead = filling->small_lead + (ptrdiff_t)small -
                     UNSURE_WEIGHT * (ptrdiff_t)(chunk_bytes - small + gap);
    /* It remembers half a frame either way. */
    ptrdiff_t most = FRAME_SIZE / 2;
    filling->small_lead = lead > most ? most : lead < -most ? -most : lead;
    filling->bytes += chunk_bytes;
    if (LOAD(filled_in_all) < MIN_HUGE_HEAP) {
        filled_in_all += chunk_bytes;
    }
}

void huge_forget_filling(void)
{
    STORE(filled_in_all, 0);
}

enum advice huge_advice_for_arena(const struct filling *filling)
{
    bool is_filled = LOAD(filled_in_all) >= MIN_HUGE_HEAP && filling->bytes >= MIN_HUGE_ARENA &&
                     filling->small_lead > 0;
    return is_wanted(HUGE_PAGES_ALWAYS) || (is_filled && is_wanted(HUGE_PAGES_AUTO)) ? ADVICE_HUGE
                                                                                     : ADVICE_SMALL;
}

enum advice huge_advice_for_large(void)
{
    if (options.huge_pages == HUGE_PAGES_NEVER) {
        return ADVICE_SMALL;
    }
    return is_wanted(HUGE_PAGES_ALWAYS) ? ADVICE_HUGE : ADVICE_NONE;
}

static size_t left_under_cap(size_t size)
{
    bool is_eligible = size >= MIN_HUGE_BLOCK && is_wanted(HUGE_PAGES_AUTO);
    return is_eligible ? align_down(excess_over(HUGE_CAP, huge_taken()), FRAME_SIZE) : 0;
}

size_t huge_lead_for(size_t size)
{
    return left_under_cap(size) != 0 ? LEAD : 0;
}

struct range huge_take(struct range block)
{
    struct range frames = range_inward((struct range){block.start + LEAD, block.end}, FRAME_SIZE);
    size_t size = min_size(range_size(frames), left_under_cap(range_size(block)));
    if (size != 0) {
        taken_in_all += size;
    }
    return (struct range){frames.start, frames.start + size};
}

/* The kernel remaps only what has one advice. So such a mapping is all huge, and may pass the cap.
 */
size_t huge_take_for_growth(size_t size, size_t taken)
{
    if (taken == 0 && left_under_cap(size) < size) {
        return 0;
    }
    taken_in_all += size - taken;
    return size;
}

void huge_release(size_t taken)
{
    if (taken != 0) {
        taken_in_all -= taken;
    }
}

size_t huge_taken(void)
{
    return LOAD(taken_in_all);
}
