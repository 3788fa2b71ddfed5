#include "tools/leaks/leak_report.h"

#include "base/options/options.h"
#include "base/os.h"
#include "base/output/report.h"
#include "tools/leaks/suppressions.h"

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

struct leak_report leak_report_begin(void)
{
    struct array none = ARRAY_OF(struct leak);
    return (struct leak_report){.groups = {none, none, none}};
}

static struct leak *group_of(struct leak_report *report, enum leak_kind kind,
                             const struct stack *stack)
{
    struct leak *groups = report->groups[kind].items;
    bool is_open = stack->group < report->groups[kind].count && groups[stack->group].stack == stack;
    return is_open ? &groups[stack->group] : NULL;
}

/* A stack has the same place among both kinds. The place that it notes may be an earlier report's.
 */
static void open_groups(struct leak_report *report, struct stack *stack)
{
    stack->group = (uint32_t)report->groups[LEAK_DIRECT].count;
    for (enum leak_kind kind = LEAK_DIRECT; kind <= LEAK_INDIRECT; kind++) {
        array_push(&report->groups[kind], &(struct leak){.stack = stack});
    }
}

void leak_report_add(struct leak_report *report, enum leak_kind kind, struct stack *stack,
                     size_t size)
{
    struct leak leak = {stack, 1, size};
    add(&report->sums[kind], &leak);
    if (kind == LEAK_SUPPRESSED) {
        return;
    }
    if (group_of(report, LEAK_DIRECT, stack) == NULL) {
        open_groups(report, stack);
    }
    struct leak *group = group_of(report, kind, stack);
    if (group != NULL) {
        add(group, &leak);
    }
}

/* Drops the stacks that have lost nothing of this kind, and sorts the rest. */
static void rank(struct array *array)
{
    struct leak *groups = array->items;
    size_t kept = 0;
    for (size_t i = 0; i < array->count; i++) {
        if (groups[i].blocks != 0) {
            groups[kept++] = groups[i];
        }
    }
    array->count = kept;
    array_sort(array, largest_first);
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

static void print_first_groups(struct printer *printer, struct array leaks[LEAK_KINDS])
{
    size_t room = options.leaks_shown;
    size_t left_out = 0;
    for (enum leak_kind kind = LEAK_DIRECT; kind <= LEAK_INDIRECT; kind++) {
        rank(&leaks[kind]);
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

long leak_report_end(struct leak_report *report)
{
    size_t leaked = report->sums[LEAK_DIRECT].blocks + report->sums[LEAK_INDIRECT].blocks;
    if (leaked != 0 || report->sums[LEAK_SUPPRESSED].blocks != 0) {
        struct long_report text;
        struct printer *printer = report_begin_long(&text);
        print_first_groups(printer, report->groups);
        if (leaked != 0) {
            suppressions_print_unmatched(printer);
        }
        print_summary(printer, report->sums);
        report_end_long(&text);
    }
    bool incomplete = false;
    for (size_t kind = 0; kind < LEAK_KINDS; kind++) {
        incomplete |= report->groups[kind].incomplete;
        array_release(&report->groups[kind]);
    }
    if (incomplete) {
        report_line("the leak report is incomplete: out of memory");
    }
    return (long)leaked;
}
