#include "tools/debug/fault.h"

#include "base/options/options.h"
#include "base/output/report.h"
#include "core/heap/size_class.h"
#include "tools/debug/lane.h"
#include "tools/debug/marks.h"
#include "tools/inspect/diagnose.h"

#include <string.h>

void fault_note(struct fault *fault, const char *what, uintptr_t address,
                const struct record *block)
{
    if (UNLIKELY(address != 0) && fault->what == NULL) {
        *fault = (struct fault){.what = what, .address = address, .block = *block};
    }
}

void fault_check_block(struct fault *fault, const struct record *block)
{
    bool is_guarded = block->strip != 0;
    if (block->freed != NULL && !is_guarded) {
        fault_note(fault, FAULT_FREED_BLOCK, marks_find_write_after_free(block), block);
    }
    if (is_guarded ? block->freed == NULL : block->lead_log2 != 0) {
        fault_note(fault, FAULT_FENCE, marks_find_fence_damage(block), block);
    }
}

void fault_check_claim(struct fault *fault, const struct record *block, const struct claim *claim)
{
    if (claim == NULL) {
        return;
    }
    size_t alignment = block->strip != 0 ? (size_t)1 << block->alignment_log2 : record_lead(block);
    if (claim->size != block->size) {
        *fault = (struct fault){FAULT_SIZE, block->start, *block, "size", claim->size};
    } else if (claim->alignment != 1 && max_size(claim->alignment, ALIGNMENT) != alignment) {
        *fault =
            (struct fault){FAULT_ALIGNMENT, block->start, *block, "alignment", claim->alignment};
    }
}

static void keep_if_holding(const struct record *record, void *context)
{
    struct fault *fault = context;
    if (range_contains(range_at(record_outer(record), marks_outer_size(record)), fault->address)) {
        fault->block = *record;
    }
}

struct fault fault_of_pointer(const void *pointer)
{
    struct fault fault = {.what = FAULT_INVALID_POINTER, .address = (uintptr_t)pointer};
    records_visit(keep_if_holding, &fault);
    if (fault.block.start == 0) {
        /* The heap knew a block that has left the quarantine by the address of its first fence. */
        const void *outer = (const void *)(fault.address - FENCE_SIZE);
        bool was_freed = options.debug && strcmp(diagnose_pointer(outer), FAULT_DOUBLE_FREE) == 0;
        fault.what = was_freed ? FAULT_DOUBLE_FREE : diagnose_pointer(pointer);
    } else if (fault.block.start == fault.address && fault.block.freed != NULL) {
        fault.what = FAULT_DOUBLE_FREE;
    }
    return fault;
}

void fault_print_stack(struct printer *printer, const char *title, const struct stack *stack)
{
    if (stack != NULL) {
        print(printer, "  %s by:\n", title);
        stack_print(stack, printer);
    }
}

static void print_maker(struct printer *printer, enum form form)
{
    if (form == FORM_MALLOC) {
        print(printer, "  it came from the malloc family, so it needs free\n");
        return;
    }
    const char *aligned = form_has(form, FORM_ALIGNED) ? "the aligned " : "";
    print(printer, "  it came from %s%s, so it needs %s%s\n", aligned, form_name(form), aligned,
          form_name(FORM_DELETE | (form & FORM_ARRAY)));
}

void fault_print_block(struct printer *printer, const struct fault *fault)
{
    const struct record *block = &fault->block;
    if (block->start == 0) {
        return;
    }
    print(printer, "  at offset %ld of the block of %zu bytes at 0x%lx\n",
          (long)(fault->address - block->start), block->size, block->start);
    if (fault->claim != NULL) {
        print(printer, "  the call gave its %s as %zu\n", fault->claim, fault->claimed);
    }
    if (fault->what != NULL && strcmp(fault->what, FAULT_MISMATCH) == 0) {
        print_maker(printer, block->allocated->form);
    }
    fault_print_stack(printer, "allocated", block->allocated);
    fault_print_stack(printer, "freed", block->freed);
}

/* An overflow runs upwards, so of the blocks that it damages, the lowest is where it began. */
static void keep_lowest_damaged(const struct record *record, void *context)
{
    struct fault *lowest = context;
    uintptr_t damage = record->lead_log2 != 0 ? marks_find_fence_damage(record) : 0;
    if (damage != 0 && (lowest->what == NULL || damage < lowest->address)) {
        *lowest = (struct fault){.what = FAULT_FENCE, .address = damage, .block = *record};
    }
}

void fault_print_cause(struct printer *printer, const struct fault *cause)
{
    print(printer, "mymalloc: perhaps the cause: %s: 0x%lx\n", cause->what, cause->address);
    fault_print_block(printer, cause);
}

void fault_explain(struct printer *printer)
{
    struct fault lowest = {0};
    records_visit(keep_lowest_damaged, &lowest);
    if (lowest.what != NULL) {
        fault_print_cause(printer, &lowest);
    }
}

void fault_report(const struct fault *fault, const struct origin *origin)
{
    /* The program may go on after this report, and a fork must not find a shard locked. */
    struct fault lowest = {0};
    lanes_lock_all();
    records_visit(keep_lowest_damaged, &lowest);
    lanes_unlock_all();

    struct long_report report;
    struct printer *printer = report_begin_long(&report);
    report_fault(printer, fault->what, (const void *)fault->address);
    fault_print_block(printer, fault);
    if (origin != NULL) {
        fault_print_stack(printer, "found", stack_capture(origin));
    }
    if (lowest.what != NULL && lowest.block.start != fault->block.start) {
        fault_print_cause(printer, &lowest);
    }
    report_end_long(&report);
}

void fault_abort(const struct fault *fault, const struct origin *origin)
{
    fault_report(fault, origin);
    report_abort();
}
