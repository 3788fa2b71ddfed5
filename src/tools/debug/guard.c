#include "tools/debug/guard.h"

#include "base/output/report.h"
#include "core/large/request.h"
#include "tools/debug/crash.h"
#include "tools/debug/guard_queue.h"
#include "tools/debug/lane.h"
#include "tools/debug/marks.h"
#include "tools/debug/perturb.h"
#include "tools/profile/tallies.h"

#include <link.h>
#include <string.h>

/*
 * To end at its guard page, a block must move whenever it is resized, which takes quadratic time if
 * it grows in small steps. So after MAX_SMALL_STEPS in a row, a block of this size gets room to
 * grow where it is, and its fence then reaches to the end of its last page.
 */
enum { LEAST_SIZE_TO_STAY = 64 * KIB, SMALL_STEP_SHARE = 8 };

struct order_for_cell {
    size_t alignment; /* or NO_ALIGNMENT_ASKED */
    size_t reserve;
    enum contents contents;
};

static const struct order_for_cell plain_order = {NO_ALIGNMENT_ASKED, 0, ANY_CONTENTS};

static void survey_strip(struct range strip, void *context)
{
    const struct survey *survey = context;
    survey->visit(&(struct piece){.kind = PIECE_RESERVED, .whole = strip, .is_large = true},
                  survey->context);
}

static void survey_block(const struct record *record, void *context)
{
    const struct survey *survey = context;
    if (record->strip != 0 && record->freed == NULL) {
        struct piece piece = {.kind = PIECE_LIVE,
                              .whole = record_cell(record).pages,
                              .block = range_at((const void *)record->start, record->size),
                              .fence_size = page_size,
                              .is_large = true};
        survey->visit(&piece, survey->context);
    }
}

static void survey_guarded(struct survey survey)
{
    strips_visit(survey_strip, &survey);
    records_visit_frozen(survey_block, &survey);
}

void guard_start(void)
{
    struct guard_bounds bounds = guard_bounds_for(options.guard == GUARD_ALL);
    strips_init(&bounds);
    guard_queue_init(&bounds);
    survey_set_annex(survey_guarded);
}

/* That samples keep within their bounds is no news. */
static void tell_of_refusal(enum refusal refusal)
{
    static const char *const reasons[] = {
        [REFUSED_MEMORY] =
            "they would take over half of the machine's memory, or of MYMALLOC_LIMIT",
        [REFUSED_ADDRESS_SPACE] = "they would take too much address space",
        [REFUSED_AREAS] = "they would take over half of vm.max_map_count",
        [REFUSED_BY_SYSTEM] = "the system refused their pages",
    };
    static _Atomic bool has_told;
    bool is_news =
        refusal == REFUSED_BY_SYSTEM || (refusal != REFUSED_NOTHING && options.guard == GUARD_ALL);
    if (is_news && !atomic_exchange(&has_told, true)) {
        report_line("some blocks go unguarded: %s", reasons[refusal]);
    }
}

static void fill_new_bytes(const struct record *record, size_t kept)
{
    if (options.debug) {
        marks_fill(record, kept, NEW_BYTE);
    } else if (perturb_is_on() && kept < record->size) {
        memset((char *)record->start + kept, ~LOAD(options.perturb), record->size - kept);
    }
}

static struct record new_record(size_t size, const struct call *call)
{
    return (struct record){.size = size,
                           .allocated = call_stack(call),
                           .alignment_log2 = (uint8_t)floor_log2(ALIGNMENT),
                           .sampled = call->sampled};
}

/* It puts a plugin's thread-local variables in such a block, and counts on the usual alignment. */
static bool is_from_dynamic_linker(const struct stack *stack)
{
    return stack->depth != 0 && _r_debug.r_ldbase != 0 &&
           place_module(stack->calls[0])->bias == _r_debug.r_ldbase;
}

/* The pages end at a round address, so a block that ends with them is aligned as its size is. */
static uintptr_t start_within(struct range pages, const struct record *record, size_t alignment)
{
    size_t size = record->size;
    if (options.guard_side == GUARD_BEFORE) {
        return pages.start;
    }
    if (options.guard_side == GUARD_EXACT && alignment == NO_ALIGNMENT_ASKED && size != 0 &&
        !is_from_dynamic_linker(record->allocated)) {
        return pages.end - size;
    }
    return align_down(pages.end - max_size(size, 1), max_size(alignment, ALIGNMENT));
}

/* The lane must be held. */
static enum refusal place(struct record *record, struct order_for_cell order)
{
    size_t size = max_size(record->size, 1);
    struct cell cell;
    enum refusal refusal = cell_open(&cell, align_up(size, page_size), order.alignment,
                                     align_up(order.reserve, page_size));
    if (refusal != REFUSED_NOTHING) {
        return refusal;
    }
    record->start = start_within(cell.pages, record, order.alignment);
    record->strip = cell.strip;
    record->alignment_log2 = (uint8_t)floor_log2(max_size(order.alignment, ALIGNMENT));
    if (!records_add(record)) {
        cell_close(cell);
        cell_forget(cell);
        return REFUSED_BY_SYSTEM;
    }
    marks_put_fences(record);
    fill_new_bytes(record, order.contents == ZEROED ? record->size : 0);
    if (record->sampled) {
        tallies_add(record->allocated, record->size);
    }
    crash_watch_guard_pages();
    return REFUSED_NOTHING;
}

static enum refusal try_to_guard(struct record *record, struct order_for_cell order)
{
    if (record->size > MAX_BLOCK_SIZE / 2 || order.alignment > MAX_BLOCK_SIZE / 2) {
        return REFUSED_ADDRESS_SPACE;
    }
    struct lane *lane = lane_enter();
    enum refusal refusal = place(record, order);
    lane_leave(lane);
    return refusal;
}

/* What the heap made of a request that got no cell. A request that fails is left unremarked. */
static void *unguarded(void *block, enum refusal refusal)
{
    if (block != NULL) {
        tell_of_refusal(refusal);
    }
    return block;
}

void *guard_allocate(size_t size, size_t alignment, enum contents contents, const struct call *call)
{
    size_t in_heap = max_size(alignment, ALIGNMENT);
    if (!call->guarded) {
        return tracked_allocate(size, in_heap, contents, call);
    }
    struct record record = new_record(size, call);
    enum refusal refusal = try_to_guard(&record, (struct order_for_cell){alignment, 0, contents});
    return refusal == REFUSED_NOTHING
               ? (void *)record.start
               : unguarded(tracked_allocate(size, in_heap, contents, call), refusal);
}

/* Whether it is a guarded block's. Aborts if that is freed or damaged, or belies the claim. */
static bool find_guarded(void *pointer, const struct claim *claim, const struct call *call,
                         struct record *record)
{
    if (!may_be_guarded(pointer)) {
        return false;
    }
    struct fault fault = {0};
    struct lane *lane = lane_enter();
    bool found = records_find((uintptr_t)pointer, record) && record->strip != 0;
    if (found && record->freed != NULL) {
        fault_note(&fault, FAULT_DOUBLE_FREE, record->start, record);
    } else if (found) {
        fault_check_claim(&fault, record, options.debug ? claim : NULL);
        fault_check_block(&fault, record);
    }
    lane_leave(lane);
    if (fault.what != NULL) {
        fault_abort(&fault, &call->origin);
    }
    return found;
}

static void retire(struct record record, const struct call *call)
{
    const struct stack *stack = call_stack(call);
    struct lane *lane = lane_enter();
    /* Another thread may have freed it since it was found. */
    bool is_live = records_mark_freed(record.start, stack, &record) && record.freed == NULL;
    if (is_live) {
        if (record.sampled) {
            tallies_remove(record.allocated, record.size);
        }
        cell_close(record_cell(&record));
        guard_queue_admit(&record);
        crash_watch_guard_pages();
    }
    lane_leave(lane);
    if (!is_live) {
        fault_abort(&(struct fault){FAULT_DOUBLE_FREE, record.start, record, NULL, 0},
                    &call->origin);
    }
}

void guard_release(void *pointer, const struct claim *claim, const struct call *call)
{
    struct record record;
    if (find_guarded(pointer, claim, call, &record)) {
        retire(record, call);
    } else {
        tracked_release(pointer, claim, call);
    }
}

static bool is_small_step(size_t from, size_t to)
{
    size_t change = max_size(from, to) - min_size(from, to);
    return from >= LEAST_SIZE_TO_STAY && change < from / SMALL_STEP_SHARE;
}

static bool resize_in_place(const struct record *old, struct record record)
{
    record.start = old->start;
    record.strip = old->strip;
    struct lane *lane = lane_enter();
    bool fits = cell_resize(record_cell(old), record_cell(&record).pages.end);
    if (fits) {
        records_add(&record);
        marks_put_fences(&record);
        fill_new_bytes(&record, old->size);
        if (old->sampled) {
            tallies_remove(old->allocated, old->size);
        }
        if (record.sampled) {
            tallies_add(record.allocated, record.size);
        }
    }
    lane_leave(lane);
    return fits;
}

static void *resize_guarded(const struct record *old, size_t size, const struct call *call)
{
    struct record record = new_record(size, call);
    if (is_small_step(old->size, size)) {
        record.small_steps = (uint8_t)min_size(old->small_steps + 1U, MAX_SMALL_STEPS);
    }
    bool creeps = record.small_steps == MAX_SMALL_STEPS;
    /* Where it stays, it has to be aligned for any size. */
    bool may_stay = size == old->size || (creeps && old->start % ALIGNMENT == 0);
    if (may_stay && resize_in_place(old, record)) {
        return (void *)old->start;
    }
    struct order_for_cell order =
        creeps ? (struct order_for_cell){ALIGNMENT, size, ANY_CONTENTS} : plain_order;
    enum refusal refusal = call->guarded ? try_to_guard(&record, order) : REFUSED_NOTHING;
    void *moved = call->guarded && refusal == REFUSED_NOTHING
                      ? (void *)record.start
                      : unguarded(tracked_allocate(size, ALIGNMENT, ANY_CONTENTS, call), refusal);
    if (moved != NULL) {
        memcpy(moved, (void *)old->start, min_size(old->size, size));
        retire(*old, call);
    }
    return moved;
}

void *guard_resize(void *pointer, size_t size, const struct call *call)
{
    struct record record;
    if (find_guarded(pointer, NULL, call, &record)) {
        return resize_guarded(&record, size, call);
    }
    struct block old;
    if (!call->guarded || !tracked_find(pointer, &old) || size == old.request ||
        is_small_step(old.request, size)) {
        return tracked_resize(pointer, size, call);
    }
    record = new_record(size, call);
    enum refusal refusal = try_to_guard(&record, plain_order);
    if (refusal != REFUSED_NOTHING) {
        return unguarded(tracked_resize(pointer, size, call), refusal);
    }
    memcpy((void *)record.start, pointer, min_size(old.usable, size));
    tracked_release(pointer, NULL, call);
    return (void *)record.start;
}
