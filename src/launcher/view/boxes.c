#include "launcher/view/boxes.h"

#include "launcher/launcher.h"

#include <stdlib.h>

/* A copy of the stacks in which all calls from one function have the same frame. */
static struct holder *by_function(const struct array *holders)
{
    const struct holder *originals = holders->items;
    struct holder *copies = demand_memory(calloc(holders->count, sizeof *copies));
    for (size_t i = 0; i < holders->count; i++) {
        struct frame *frames = demand_memory(calloc(originals[i].depth + 1, sizeof *frames));
        for (size_t level = 0; level < originals[i].depth; level++) {
            frames[level] = originals[i].frames[level];
            const struct function *function = function_of(frames[level]);
            frames[level].offset = function != NULL ? function->code.start : frames[level].offset;
        }
        copies[i] = originals[i];
        copies[i].frames = frames;
    }
    return copies;
}

/* In sorted stacks, a box is a run of neighbours. `shared` has what each shares with the last. */
static void add_level(struct array *boxes, const struct holder *stacks, const size_t *shared,
                      size_t count, size_t level, double least_bytes)
{
    double left = 0;
    for (size_t i = 0; i < count;) {
        const struct holder *first = &stacks[i];
        double bytes = stacks[i++].bytes;
        for (; i < count && shared[i] > level; i++) {
            bytes += stacks[i].bytes;
        }
        if (first->depth > level && bytes >= least_bytes) {
            *(struct box *)demand_items(boxes, 1) =
                (struct box){first->frames[first->depth - 1 - level], level, left, bytes};
        }
        left += bytes;
    }
}

struct array boxes_of(const struct heap *heap, double least_bytes)
{
    struct array boxes = ARRAY_OF(struct box);
    size_t count = heap->holders.count;
    if (count == 0) {
        return boxes;
    }
    struct holder *stacks = by_function(&heap->holders);
    qsort(stacks, count, sizeof *stacks, compare_stacks);
    size_t *shared = demand_memory(calloc(count, sizeof *shared));
    size_t depth = stacks[0].depth;
    for (size_t i = 1; i < count; i++) {
        shared[i] = shared_depth(&stacks[i - 1], &stacks[i]);
        depth = max_size(depth, stacks[i].depth);
    }
    for (size_t level = 0; level < depth; level++) {
        add_level(&boxes, stacks, shared, count, level, least_bytes);
    }
    for (size_t i = 0; i < count; i++) {
        free((void *)stacks[i].frames);
    }
    free(stacks);
    free(shared);
    return boxes;
}
