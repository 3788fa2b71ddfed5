#include "tools/debug/crash.h"

#include "base/lock.h"
#include "base/options/options.h"
#include "base/output/report.h"
#include "base/probe.h"
#include "tools/debug/fault.h"
#include "tools/debug/marks.h"
#include "tools/debug/quarantine.h"
#include "tools/guard/trap.h"

#include <string.h>

/* A crash this near to a block is taken to concern it. */
#define NEARBY (64 * KIB)

/* About the frame of a function that keeps its variables on the stack. */
enum { SEARCHED_STACK_WORDS = 32 };

/* The search for the block that best explains a fault. Of equal ranks, the first stays. */
struct search {
    struct fault fault;
    size_t rank;
    struct range suspects[2]; /* words that may point to it */
};

static void consider(struct search *search, const struct record *block, size_t rank)
{
    if (rank < search->rank) {
        search->rank = rank;
        search->fault.block = *block;
    }
}

/* How far the address lies outside the range. */
static size_t distance(uintptr_t address, struct range range)
{
    return excess_over(range.start, address) + excess_over(address + 1, range.end);
}

static struct range bytes_of(const struct record *block)
{
    return range_at((const void *)block->start, block->size);
}

static void consider_cell(const struct record *block, void *context)
{
    struct search *search = context;
    if (block->strip != 0) {
        consider(search, block, distance(search->fault.address, record_cell(block).pages));
    }
}

static void consider_bytes(const struct record *block, void *context)
{
    struct search *search = context;
    consider(search, block, distance(search->fault.address, bytes_of(block)));
}

static void consider_suspects(const struct record *block, void *context)
{
    struct search *search = context;
    size_t rank = 0;
    for (size_t i = 0; i < COUNT_OF(search->suspects) && block->freed != NULL; i++) {
        struct range words = search->suspects[i];
        for (uintptr_t at = words.start; at < words.end; at += sizeof at, rank++) {
            uintptr_t word = *(const uintptr_t *)at;
            if (rank < search->rank && range_contains(bytes_of(block), word)) {
                consider(search, block, rank);
                search->fault.address = word;
            }
        }
    }
}

static const struct stack *stack_of_fault(const siginfo_t *info, const ucontext_t *context)
{
    struct registers frame = registers_of_context(context);
    if (info->si_signo == SIGSEGV && (uintptr_t)info->si_addr == frame.pc) {
        /* It has called what is no code. */
        bool has_stack = probe_readable((struct range){frame.sp, frame.sp + sizeof frame.sp});
        frame = has_stack ? registers_before_call(frame) : (struct registers){0};
    }
    frame.pc &= ((uintptr_t)1 << ADDRESS_BITS) - 1;
    return stack_capture(&(struct origin){.frame = frame});
}

static const char *name_of_mistake(const struct fault *fault)
{
    if (fault->block.start == 0) {
        return "of a guard page, near no block that is still known";
    }
    if (fault->block.freed != NULL) {
        return "after free";
    }
    return fault->address < fault->block.start ? "before the start of a block"
                                               : "past the end of a block";
}

static void report_guard_page(const siginfo_t *info, const ucontext_t *context)
{
    struct search search = {.fault.address = (uintptr_t)info->si_addr, .rank = os_page_size() + 1};
    records_visit(consider_cell, &search);
    const struct stack *stack = stack_of_fault(info, context);

    struct long_report report;
    struct printer *printer = report_begin_long(&report);
    print(printer, "mymalloc: %s %s: %p\n", context_access(context), name_of_mistake(&search.fault),
          info->si_addr);
    fault_print_block(printer, &search.fault);
    fault_print_stack(printer, "accessed", stack);
    report_end_long(&report);
}

static bool has_address(const siginfo_t *info)
{
    return (info->si_signo == SIGSEGV || info->si_signo == SIGBUS) && info->si_code > 0 &&
           info->si_code != SI_KERNEL;
}

/* x86-64 gives no address for one that no mapping could have, as a freed block's filling is. */
static bool may_come_from_filling(const siginfo_t *info)
{
    return info->si_code == SI_KERNEL ||
           (has_address(info) && (uint8_t)((uintptr_t)info->si_addr >> ADDRESS_BITS) == FREED_BYTE);
}

static void print_nearby_block(struct printer *printer, const siginfo_t *info)
{
    struct search search = {.fault.address = (uintptr_t)info->si_addr, .rank = NEARBY};
    records_visit(consider_bytes, &search);
    quarantine_visit_departed(consider_bytes, &search);
    fault_print_block(printer, &search.fault);
}

/* The block that a wild pointer was read from is likely to be in a register or a variable still. */
static void print_suspected_block(struct printer *printer, const ucontext_t *context)
{
    uintptr_t top = align_down(registers_of_context(context).sp, sizeof top) - RED_ZONE;
    struct range frame = {top, top + RED_ZONE + SEARCHED_STACK_WORDS * sizeof top};
    struct search search = {.rank = SIZE_MAX,
                            .suspects = {context_general_registers(context),
                                         probe_readable(frame) ? frame : (struct range){0}}};
    records_visit(consider_suspects, &search);
    if (search.fault.block.start != 0) {
        search.fault.what = "a pointer to a freed block";
        fault_print_cause(printer, &search.fault);
    }
}

static void report_crash(const siginfo_t *info, const ucontext_t *context)
{
    const struct stack *stack = stack_of_fault(info, context);
    struct long_report report;
    struct printer *printer = report_begin_long(&report);
    print(printer, "mymalloc: crash by SIG%s", sigabbrev_np(info->si_signo));
    if (has_address(info)) {
        print(printer, " on %s: %p\n", context_access(context), info->si_addr);
        print_nearby_block(printer, info);
    } else {
        print(printer, "\n");
    }
    fault_print_stack(printer, "caused", stack);
    if (may_come_from_filling(info)) {
        print_suspected_block(printer, context);
    }
    report_end_long(&report);

    /* This reads the blocks' fences, and so could crash in its turn. */
    fault_explain(report_begin_long(&report));
    report_end_long(&report);
}

static bool judge(const siginfo_t *info, const ucontext_t *context, bool is_unhandled)
{
    bool is_ours =
        info->si_signo == SIGSEGV && has_address(info) && strips_forbid((uintptr_t)info->si_addr);
    /* A handler of the program's may have sent it again. Another process's signal is no crash. */
    bool is_crash = is_unhandled && (info->si_code > 0 || info->si_pid == os_process_id());
    if (is_ours || (is_crash && options.debug)) {
        lock_allow_reentry();
        (is_ours ? report_guard_page : report_crash)(info, context);
    }
    return is_ours;
}

void crash_watch_all(void)
{
    static const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE};
    trap_provide_stack();
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        trap_install(signals[i], judge);
    }
}

void crash_watch_guard_pages(void)
{
    trap_install(SIGSEGV, judge);
}
