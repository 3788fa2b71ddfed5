#include "core/large/prepare.h"

#include "base/os.h"
#include "core/pages/advice.h"

#include <string.h>

/* Reading this much costs about as much as a system call, and the faults that may follow it. */
#define BLANK_STRETCH (256 * KIB)

static bool is_blank(uintptr_t page)
{
    for (const uint64_t *line = (void *)page; line < (uint64_t *)(page + page_size); line += 8) {
        if ((line[0] | line[1] | line[2] | line[3] | line[4] | line[5] | line[6] | line[7]) != 0) {
            return false;
        }
    }
    return true;
}

static bool discard(struct range pages)
{
    advice_split_ends(pages);
    return os_discard(pages);
}

/*
 * A page that is blank may never have been touched, and is left so. After many in a row, the last
 * block was sparse, and the rest is discarded unread.
 */
static void clear_pages(struct range pages)
{
    size_t blank = 0;
    for (uintptr_t at = pages.start; at < pages.end; at += page_size) {
        if (blank == BLANK_STRETCH && pages.end - at >= BLANK_STRETCH &&
            discard((struct range){at, pages.end})) {
            return;
        }
        if (is_blank(at)) {
            blank += page_size;
        } else {
            memset((void *)at, 0, page_size);
            blank = 0;
        }
    }
}

static void clear(struct range range)
{
    struct range pages = range_inward(range, page_size);
    if (range_size(range) != 0) {
        clear_except(range, pages);
        clear_pages(pages);
    }
}

static NOINLINE void clear_around(struct range block, struct range zeros)
{
    zeros = range_overlap(block, zeros);
    zeros = range_size(zeros) != 0 ? zeros : (struct range){block.end, block.end};
    clear((struct range){block.start, zeros.start});
    clear((struct range){zeros.end, block.end});
}

static NOINLINE size_t choose_page_size(struct range block, enum contents contents)
{
    struct range huge = contents == ZEROED ? (struct range){0} : huge_take(block);
    if (range_size(huge) != 0) {
        advice_give(huge, ADVICE_HUGE);
    } else {
        advice_give(range_inward(block, FRAME_SIZE), huge_advice_for_large());
    }
    return range_size(huge);
}

size_t large_prepare(struct range block, enum contents contents, struct range zeros)
{
    size_t taken = range_size(block) >= FRAME_SIZE ? choose_page_size(block, contents) : 0;
    if (contents == ZEROED) {
        clear_around(block, zeros);
    }
    return taken;
}
