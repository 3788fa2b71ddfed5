#include "launcher/view/listing.h"

#include "launcher/launcher.h"
#include "launcher/names.h"
#include "launcher/printable.h"
#include "launcher/source.h"

#include <stdlib.h>
#include <string.h>

/* A few screens. The picture has them all. */
enum { STACKS_SHOWN = 10 };

#define INDENTATION "    "

static const char *source_at(struct frame frame)
{
    const struct binary *binary = frame.library->binary;
    return binary != NULL ? source_of(binary, frame.offset) : NULL;
}

/* This may take a while and may warn, so it comes before anything is printed. */
static void look_up_sources(const struct holder *holders, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        show_progress("finding source lines, stack %zu of %zu", i + 1, count);
        for (size_t level = 0; level < holders[i].depth; level++) {
            source_at(holders[i].frames[level]);
        }
    }
    end_progress();
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static void print_sum(const char *heading, struct sum sum)
{
    printf("%s: %s in %zu stack%s\n", heading, exact_size(sum.bytes).text, sum.stacks,
           plural(sum.stacks));
}

static void print_totals(const struct heap *heap)
{
    if (heap->base == NULL) {
        print_sum("Total", heap->held);
        return;
    }
    printf("Total: %s since ", exact_size(heap->held.bytes - heap->shrunk.bytes).text);
    put_printable(heap->base, stdout);
    putchar('\n');
    print_sum("Grown", heap->held);
    print_sum("Shrunk", heap->shrunk);
}

static void print_frame(size_t level, struct frame frame)
{
    char *number = text_of("#%zu", level);
    printf(INDENTATION "%s ", number);
    const char *source = source_at(frame);
    if (source != NULL) {
        print_source(INDENTATION, number, source, "");
    } else {
        const struct function *function = function_of(frame);
        printf("%s (", function != NULL ? full_name(function->name) : "??");
        put_printable(frame.library->path, stdout);
        printf("+0x%lx)", frame.offset);
    }
    putchar('\n');
    free(number);
}

static void print_share(const struct heap *heap, double bytes)
{
    printf("\n%s, %.1f%%", exact_size(bytes).text, 100 * bytes / heap->held.bytes);
}

static void print_holder(const struct heap *heap, const struct holder *holder)
{
    print_share(heap, holder->bytes);
    /* A stack may have grown by having fewer and larger blocks. */
    if (holder->blocks >= 1) {
        printf(", in %.0f %sblock%s", holder->blocks, heap->base != NULL ? "more " : "",
               holder->blocks < 1.5 ? "" : "s");
    }
    puts(holder->depth != 0 ? ", allocated by:" : ", without a stack");
    for (size_t level = 0; level < holder->depth; level++) {
        print_frame(level, holder->frames[level]);
    }
}

static bool is_cut(const struct heap *heap, const struct holder *holder)
{
    if (heap->stack_depth == 0 || holder->depth < heap->stack_depth) {
        return false;
    }
    const struct function *outermost = function_of(holder->frames[holder->depth - 1]);
    return outermost == NULL || strcmp(outermost->name, "_start") != 0;
}

void print_listing(const struct heap *heap)
{
    const struct holder *holders = heap->holders.items;
    size_t shown = min_size(heap->holders.count, STACKS_SHOWN);
    look_up_sources(holders, shown);
    print_totals(heap);
    size_t cut = 0;
    for (size_t i = 0; i < shown; i++) {
        print_holder(heap, &holders[i]);
        cut += is_cut(heap, &holders[i]);
    }
    struct sum rest = {.stacks = heap->holders.count - shown};
    for (size_t i = shown; i < heap->holders.count; i++) {
        rest.bytes += holders[i].bytes;
    }
    if (rest.stacks != 0) {
        print_share(heap, rest.bytes);
        printf(", in %zu other stack%s\n", rest.stacks, plural(rest.stacks));
    }
    if (cut != 0) {
        printf("\nStacks end at %zu frames. To see more, run the program with --stack-depth.\n",
               heap->stack_depth);
    }
}
