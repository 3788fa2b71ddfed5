#include "tools/leaks/leak_report.h"

#include "base/options/options.h"
#include "base/os.h"
#include "base/output/report.h"

static const struct {
    const char *adjective;
    const char *heading;
} kinds[LEAK_KINDS] = {
    [LEAK_DIRECT] = {"direct", "direct leaks, which nothing points to"},
    [LEAK_INDIRECT] = {"indirect", "indirect leaks, which only other leaks point to"},
    [LEAK_SUPPRESSED] = {"suppressed", NULL},
};

static void add(struct leak *sum, const struct leak *leak)
{
    sum->blocks += leak->blocks;
    sum->bytes += leak->bytes;
}

static uintptr_t largest_first(const void *leak)
{
    return SIZE_MAX - ((const struct leak *)leak)->bytes;
}

/* Joins the leaks that have the same stack into groups, and returns the sum of all. */
static struct leak join_groups(struct array *array)
{
    array_sort(array, array_first_word);
    struct leak *leaks = array->items;
    struct leak sum = {0};
    size_t kept = 0;
    for (size_t i = 0; i < array->count; i++) {
        add(&sum, &leaks[i]);
        if (kept != 0 && leaks[kept - 1].stack == leaks[i].stack) {
            add(&leaks[kept - 1], &leaks[i]);
        } else {
            leaks[kept++] = leaks[i];
        }
    }
    array->count = kept;
    array_sort(array, largest_first);
    return sum;
}

static void print_amount(struct printer *printer, const struct leak *leak)
{
    print(printer, "%zu bytes in %zu block%s", leak->bytes, leak->blocks,
          leak->blocks == 1 ? "" : "s");
}

static void print_groups(struct printer *printer, enum leak_kind kind, const struct leak *groups,
                         size_t count)
{
    if (count != 0) {
        print(printer, "mymalloc: %s:\n", kinds[kind].heading);
    }
    for (size_t i = 0; i < count; i++) {
        print(printer, "mymalloc: leak of ");
        print_amount(printer, &groups[i]);
        print(printer, ", allocated by:\n");
        stack_print(groups[i].stack, printer);
    }
}

static void print_first_groups(struct printer *printer, const struct array leaks[LEAK_KINDS])
{
    size_t room = options.leaks_shown;
    size_t left_out = 0;
    for (enum leak_kind kind = LEAK_DIRECT; kind <= LEAK_INDIRECT; kind++) {
        size_t shown = min_size(leaks[kind].count, room);
        print_groups(printer, kind, leaks[kind].items, shown);
        room -= shown;
        left_out += leaks[kind].count - shown;
    }
    if (left_out != 0) {
        print(printer, "mymalloc: MYMALLOC_LEAKS_SHOWN leaves out %zu group%s\n", left_out,
              left_out == 1 ? "" : "s");
    }
}

static void print_summary(struct printer *printer, const struct leak sums[LEAK_KINDS])
{
    print(printer, "mymalloc: summary for %s", module_program_path());
    const char *separator = ":";
    for (enum leak_kind kind = 0; kind < LEAK_KINDS; kind++) {
        if (sums[kind].blocks != 0) {
            print(printer, "%s ", separator);
            print_amount(printer, &sums[kind]);
            print(printer, " %s", kinds[kind].adjective);
            separator = ",";
        }
    }
    print(printer, "\n");

    struct leak total = sums[LEAK_DIRECT];
    add(&total, &sums[LEAK_INDIRECT]);
    if (total.blocks != 0) {
        print(printer, "mymalloc: process %d leaked ", os_process_id());
        print_amount(printer, &total);
        print(printer, "\n");
    }
}

void leak_report_print(struct array leaks[LEAK_KINDS])
{
    struct leak sums[LEAK_KINDS];
    size_t blocks = 0;
    for (enum leak_kind kind = 0; kind < LEAK_KINDS; kind++) {
        sums[kind] = join_groups(&leaks[kind]);
        blocks += sums[kind].blocks;
    }
    if (blocks != 0) {
        struct long_report report;
        struct printer *printer = report_begin_long(&report);
        print_first_groups(printer, leaks);
        print_summary(printer, sums);
        report_end_long(&report);
    }
}
