#include "core/heap/growth.h"

#include "base/options/options.h"
#include "core/heap/errand.h"
#include "core/heap/splice.h"
#include "core/pages/extent.h"
#include "core/policy/placement.h"

/* A small program's heap grows by pages, as glibc's does. Any other grows by whole frames. */
#define MAX_SMALL_HEAP (1 * MIB)

/* What new memory loses to its tags. */
enum { SEGMENT_OVERHEAD = SEGMENT_HEAD_SIZE + SEGMENT_TAIL_SIZE };

typedef struct extent source(struct claim_on_break claim, size_t least);

static bool is_found(const struct extent *extent)
{
    return range_size(extent->range) != 0;
}

static struct extent from_break(struct claim_on_break claim, size_t least)
{
    struct extent extent = space_take(claim);
    /* Near a limit, it takes what it can get. */
    return is_found(&extent)
               ? extent
               : space_take((struct claim_on_break){claim.arena_index, least, page_size, 0});
}

static struct extent from_mmap(struct claim_on_break claim, size_t least)
{
    struct extent extent = extent_map(align_up(claim.size, claim.unit));
    return is_found(&extent) ? extent : extent_map(align_up(least, page_size));
}

static struct extent from_anywhere(struct claim_on_break claim, size_t least)
{
    struct extent extent = space_take_vacant(least);
    extent = is_found(&extent) ? extent : from_break(claim, least);
    return is_found(&extent) ? extent : from_mmap(claim, least);
}

static struct claim_on_break claim_for(const struct arena *arena, size_t least)
{
    if (arena_is_pool(arena)) {
        return (struct claim_on_break){arena->index, placement_pool_growth(arena->size, least),
                                       FRAME_SIZE, 0};
    }
    bool is_alone = LOAD(arena_count) == 2;
    return (struct claim_on_break){arena->index, least + LOAD(options.top_pad),
                                   is_alone && arena->size < MAX_SMALL_HEAP ? page_size
                                                                            : FRAME_SIZE,
                                   is_alone ? 0 : placement_break_reserve(arena->size)};
}

/* Two segments could share a frame only if one is mapped just where the break begins. */
static bool can_be_held(const struct extent *extent)
{
    const struct frame *first = frame_of(extent->range.start);
    return frames_cover(extent->range) &&
           !(extent->is_mapped && first != NULL && LOAD(first->held_size) != 0);
}

static bool grow_from(source *find, struct arena *arena, size_t size)
{
    if (!errand_begin_resizing(arena)) {
        return true;
    }
    size_t least = size + SEGMENT_OVERHEAD;
    struct claim_on_break claim = claim_for(arena, least);
    errand_begin(arena);
    struct extent extent = find(claim, least);
    bool grows = is_found(&extent) && can_be_held(&extent);
    if (is_found(&extent) && !grows) {
        extent_abandon(extent);
    }
    errand_end(arena);
    if (grows) {
        splice_in(arena, extent);
    }
    errand_end_resizing(arena);
    return grows;
}

bool arena_grow(struct arena *arena, size_t size)
{
    return grow_from(arena_is_pool(arena) ? from_mmap : from_anywhere, arena, size);
}

struct range arena_hole_at_break(const struct arena *arena)
{
    uintptr_t top = space_top();
    const struct frame *frame = frame_of(top - 1);
    bool is_ours = frame != NULL && atomic_load(&frame->held_size) != 0 &&
                   LOAD(frame->arena_index) == arena->index && frame_held(frame).end == top;
    return is_ours && space_top_can_move() ? arena_hole_before(arena, top - SEGMENT_TAIL_SIZE)
                                           : (struct range){0};
}

bool arena_grow_top(struct arena *arena, size_t size)
{
    return arena_hole_at_break(arena).end == (uintptr_t)arena->top_marker &&
           grow_from(from_break, arena, size);
}

enum shrinking arena_shrink(struct arena *arena, struct range hole, struct range part)
{
    if (!splice_is_ready(arena, hole, part) || !errand_begin_resizing(arena)) {
        return LOOK_AGAIN;
    }
    struct extent extent = {part, arena->index, .is_mapped = LOAD(frame_of(part.start)->is_mapped)};
    arena->pages.purged += splice_out(arena, hole, part);
    errand_begin(arena);
    bool is_gone = extent_give_back(&extent);
    errand_end(arena);
    if (!is_gone) {
        splice_in(arena, extent);
    }
    errand_end_resizing(arena);
    return is_gone ? SHRUNK : REFUSED;
}
