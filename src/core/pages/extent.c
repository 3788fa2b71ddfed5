#include "core/pages/extent.h"

#include "base/os.h"
#include "core/pages/advice.h"
#include "core/pages/footprint.h"

/* Never used, and not unmapped yet. Each begins with the next. The break's lock guards them. */
static struct range stuck;

static void unmap_eventually(struct range range)
{
    if (!footprint_unmap(range)) {
        space_lock();
        *(struct range *)range.start = stuck;
        stuck = range;
        space_unlock();
    }
}

void extents_retry(void)
{
    space_lock();
    struct range next = stuck;
    stuck = (struct range){0};
    space_unlock();
    while (next.start != 0) {
        struct range range = next;
        next = *(struct range *)range.start;
        unmap_eventually(range);
    }
}

struct extent extent_map(size_t size)
{
    struct range range = footprint_map(size, FRAME_SIZE, 0);
    if (range_size(range) > size) {
        /* The frames of its padding may be another arena's. */
        unmap_eventually(range);
        range = (struct range){0};
    }
    return (struct extent){range, .is_mapped = true, .is_clean = true};
}

bool extent_give_back(struct extent *extent)
{
    struct range range = extent->range;
    if (range.start % FRAME_SIZE != 0) {
        os_split_huge_page(range.start);
    }
    if (extent->is_mapped) {
        advice_forget(range);
        if (footprint_unmap(range)) {
            return true;
        }
    }
    /* Before the lock is taken, so that brk has little left to do. */
    extent->is_clean = os_discard(range);
    return !extent->is_mapped && space_return_to_break(extent);
}

void extent_abandon(struct extent extent)
{
    if (extent.is_mapped) {
        unmap_eventually(extent.range);
    } else {
        space_return_to_break(&extent);
    }
}
