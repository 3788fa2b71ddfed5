#include "tools/inspect/walk.h"

#include "core/heap/segment.h"
#include "core/large/large_chunk.h"

static bool size_is_sound(const struct walk_step *step)
{
    size_t size_class = chunk_class(step->chunk);
    bool wide = state_is_wide(step->state);
    if (size_class >= CLASS_COUNT || (step->state != CHUNK_FREE && wide != (size_class == 0))) {
        return false;
    }
    size_t room = step->row.end - (uintptr_t)step->chunk;
    if (step->state == CHUNK_END) {
        return room == 0;
    }
    size_t size = chunk_size(step->chunk);
    size_t least = step->state == CHUNK_LARGE ? sizeof(struct large_chunk) : ALIGNMENT;
    return size >= least && size <= room && size % ALIGNMENT == 0;
}

/* Reads the header at this address of the step's row. */
static void read_step(struct walk_step *step, uintptr_t address)
{
    uintptr_t marker_end = step->row.end + sizeof(struct wide_chunk);
    step->chunk = chunk_at(address);
    step->state = chunk_state(step->chunk);
    step->damaged = !state_is_known(step->state) || !size_is_sound(step);
    step->range = step->damaged || step->state == CHUNK_END ? (struct range){address, marker_end}
                                                            : chunk_range(step->chunk);
}

static void walk_segment(struct range segment, walk_visitor *visit, void *context)
{
    struct walk_step step = {.row = segment_row(segment), .segment = segment};
    for (uintptr_t at = step.row.start; at <= step.row.end; at = step.range.end) {
        read_step(&step, at);
        visit(&step, context);
    }
}

void walk_chunks(walk_visitor *visit, void *context)
{
    for (struct range at = {0}; (at = segment_after(at)).end != 0;) {
        walk_segment(at, visit, context);
    }
}

struct search {
    uintptr_t address;
    struct walk_step *found;
};

static void keep_if_holding(const struct walk_step *step, void *context)
{
    const struct search *search = context;
    if (range_contains(step->range, search->address)) {
        *search->found = *step;
    }
}

bool walk_find(uintptr_t address, struct walk_step *found)
{
    struct search search = {address, found};
    *found = (struct walk_step){0};
    for (struct range at = {0}; (at = segment_after(at)).end != 0;) {
        if (range_contains(at, address)) {
            walk_segment(at, keep_if_holding, &search);
        }
    }
    return found->chunk != NULL;
}
