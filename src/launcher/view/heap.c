#include "launcher/view/heap.h"

#include "launcher/launcher.h"

#include <math.h>
#include <stdlib.h>

/* What is left of equal sums that were added up in another order is less than this. */
#define LEAST_BYTES 0.5

enum sign { ADD, SUBTRACT };

static struct frame from_outside(const struct holder *holder, size_t level)
{
    return holder->frames[holder->depth - 1 - level];
}

size_t shared_depth(const struct holder *a, const struct holder *b)
{
    size_t level = 0;
    while (level < min_size(a->depth, b->depth) &&
           from_outside(a, level).library == from_outside(b, level).library &&
           from_outside(a, level).offset == from_outside(b, level).offset) {
        level++;
    }
    return level;
}

static int compare_numbers(size_t a, size_t b)
{
    return (a > b) - (a < b);
}

int compare_stacks(const void *a, const void *b)
{
    const struct holder *first = a;
    const struct holder *second = b;
    size_t level = shared_depth(first, second);
    if (level == first->depth || level == second->depth) {
        return compare_numbers(second->depth, first->depth);
    }
    struct frame one = from_outside(first, level);
    struct frame other = from_outside(second, level);
    return one.library != other.library
               ? compare_numbers(one.library->number, other.library->number)
               : compare_numbers(one.offset, other.offset);
}

static int largest_first(const void *a, const void *b)
{
    double excess = ((const struct holder *)a)->bytes - ((const struct holder *)b)->bytes;
    return excess != 0 ? (excess < 0) - (excess > 0) : compare_stacks(a, b);
}

static void add_profile(struct heap *heap, const char *name, enum sign sign)
{
    struct profile profile = profile_read(name);
    show_progress("looking up modules");
    const struct frame *frames = frames_of(&profile);
    double factor = sign == ADD ? 1 : -1;
    const struct sample *samples = profile.samples.items;
    for (size_t i = 0; i < profile.samples.count; i++) {
        *(struct holder *)demand_items(&heap->holders, 1) =
            (struct holder){factor * samples[i].bytes, factor * samples[i].blocks, samples[i].depth,
                            frames + samples[i].first};
    }
    if (sign == ADD) {
        heap->stack_depth = profile.stack_depth;
    } else if (profile.stack_depth != heap->stack_depth && profile.stack_depth != 0 &&
               heap->stack_depth != 0) {
        warn_user(
            "warning: %s has stacks of %zu frames and %s of %zu, so longer ones do not cancel out",
            heap->name, heap->stack_depth, name, profile.stack_depth);
    }
    profile_release(&profile);
}

/* Leaves one holder for each stack, and only those that hold something. */
static void join_equal_stacks(struct heap *heap)
{
    struct holder *holders = heap->holders.items;
    size_t count = heap->holders.count;
    qsort(holders, count, sizeof *holders, compare_stacks);
    for (size_t i = 0; i < count;) {
        struct holder joined = holders[i++];
        for (; i < count && compare_stacks(&joined, &holders[i]) == 0; i++) {
            joined.bytes += holders[i].bytes;
            joined.blocks += holders[i].blocks;
        }
        if (joined.bytes >= LEAST_BYTES) {
            heap->held.bytes += joined.bytes;
            holders[heap->held.stacks++] = joined;
        } else if (joined.bytes <= -LEAST_BYTES) {
            heap->shrunk.bytes -= joined.bytes;
            heap->shrunk.stacks++;
        }
    }
    heap->holders.count = heap->held.stacks;
}

struct heap heap_read(const char *name, const char *base)
{
    struct heap heap = {.name = name, .base = base, .holders = ARRAY_OF(struct holder)};
    add_profile(&heap, name, ADD);
    if (base != NULL) {
        add_profile(&heap, base, SUBTRACT);
    }
    if (heap.holders.count != 0) {
        show_progress("adding up stacks");
        join_equal_stacks(&heap);
        qsort(heap.holders.items, heap.holders.count, sizeof(struct holder), largest_first);
    }
    return heap;
}

struct figure rounded_size(double bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    size_t unit = 0;
    for (; fabs(bytes) >= KIB && unit + 1 < COUNT_OF(units); unit++) {
        bytes /= KIB;
    }
    struct figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", unit != 0, bytes, units[unit]);
    return figure;
}

struct figure exact_size(double bytes)
{
    /* Adding zero turns -0 into 0. */
    bytes = round(bytes) + 0.0;
    struct figure figure;
    snprintf(figure.text, sizeof figure.text, "%.40s (%.0f bytes)", rounded_size(bytes).text,
             bytes);
    return figure;
}
