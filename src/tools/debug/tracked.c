#include "tools/debug/tracked.h"

#include "base/output/report.h"
#include "core/cache/thread_cache.h"
#include "tools/debug/lane.h"
#include "tools/debug/marks.h"
#include "tools/inspect/diagnose.h"
#include "tools/profile/tallies.h"
#include "tools/scan/thread_stacks.h"

#include <string.h>

/*
 * In the debug mode realloc moves a block, so that a stale pointer leads into the quarantine. But a
 * block of this size that changes by less than this share may stay, or growing it in small steps
 * would take quadratic time.
 */
enum { LEAST_SIZE_TO_STAY = 4096, SMALL_STEP_SHARE = 8 };

static struct lane *enter(void)
{
    struct lane *lane = lane_enter();
    if (tracks_every_block()) {
        thread_stacks_note_own();
    }
    return lane;
}

static void leave(struct lane *lane, const struct fault *fault, const struct call *call)
{
    lane_leave(lane);
    if (UNLIKELY(fault->what != NULL)) {
        fault_abort(fault, &call->origin);
    }
}

static _Noreturn void reject(struct lane *lane, const void *pointer, const struct call *call)
{
    lane_leave(lane);
    struct fault fault = fault_of_pointer(pointer);
    fault_abort(&fault, &call->origin);
}

/* Describes a live block of the heap that holds no fenced block. */
static bool find_plain(void *pointer, struct block *block)
{
    struct record inner;
    return block_find(pointer, block) &&
           !(options.debug && records_find_inside(range_at(pointer, block->request), &inner));
}

/* CHUNK_WATCHED sends the block's free to the slow path, where a mapping's goes in any case. */
static void set_state(void *outer, enum chunk_state state)
{
    struct block block;
    if (block_find(outer, &block) && block.chunk != NULL) {
        chunk_set_state(block.chunk, chunk_class(block.chunk), state);
    }
}

/* Records what lies in a block of the heap, and returns the program's pointer to it. */
static void *track(void *outer, struct record *record)
{
    record->start = (uintptr_t)outer + record_lead(record);
    if (record->lead_log2 != 0) {
        marks_put_fences(record);
    }
    if (UNLIKELY(!records_add(record))) {
        /* It serves as a plain block, then. */
        return memmove(outer, (void *)record->start, record->size);
    }
    if (record->sampled) {
        set_state(outer, CHUNK_WATCHED);
        tallies_add(record->allocated, record->size);
    }
    return (void *)record->start;
}

static void end_sample(const struct record *record)
{
    if (record->sampled) {
        tallies_remove(record->allocated, record->size);
    }
}

static void *allocate(struct lane *lane, struct record *record, size_t alignment,
                      enum contents contents, struct fault *fault)
{
    record->lead_log2 = options.debug ? (uint8_t)floor_log2(alignment) : 0;
    /* A pointer that the last owner left behind would hide a leak. */
    bool clears = contents == ZEROED || (options.leaks != LEAKS_OFF && !options.debug);
    size_t outer_size = marks_outer_size(record);
    void *outer = block_allocate(outer_size, alignment, clears ? ZEROED : ANY_CONTENTS);
    if (outer == NULL && outer_size <= PTRDIFF_MAX) {
        quarantine_empty(&lane->quarantine, fault);
        outer = block_allocate(outer_size, alignment, clears ? ZEROED : ANY_CONTENTS);
    }
    if (outer == NULL) {
        return NULL;
    }
    record->start = (uintptr_t)outer + record_lead(record);
    if (options.debug && contents != ZEROED) {
        marks_fill(record, 0, NEW_BYTE);
    }
    return track(outer, record);
}

/* The next block of a size is known, so its record's slot can load while the stack is unwound. */
static void prefetch_for(size_t size)
{
    if (options.debug && size < TABLE_REQUEST_LIMIT - 2 * FENCE_SIZE) {
        const void *next = this_cache->first[class_from_table(size + (size_t)2 * FENCE_SIZE)];
        records_prefetch((uintptr_t)next + HEADER_SIZE + FENCE_SIZE);
    }
}

void *tracked_allocate(size_t size, size_t alignment, enum contents contents,
                       const struct call *call)
{
    if (!tracks_every_block() && !call->sampled) {
        return block_allocate(size, alignment, contents);
    }
    prefetch_for(size);
    struct record record = {.size = size, .allocated = call_stack(call), .sampled = call->sampled};
    struct fault fault = {0};
    struct lane *lane = enter();
    void *block = allocate(lane, &record, alignment, contents, &fault);
    leave(lane, &fault, call);
    return block;
}

/* False, with nothing done, unless the pointer is a live block's. */
static bool release_fenced(struct lane *lane, void *pointer, const struct stack *stack,
                           const struct claim *claim, struct fault *fault)
{
    struct record record;
    if (!records_mark_freed((uintptr_t)pointer, stack, &record)) {
        struct block block;
        return find_plain(pointer, &block) && block_release(pointer);
    }
    if (record.freed != NULL) {
        return false;
    }
    fault_check_claim(fault, &record, claim);
    fault_check_block(fault, &record);
    if (fault->what == NULL) {
        end_sample(&record);
        quarantine_admit(&lane->quarantine, &record, fault);
    } else {
        records_add(&record); /* still live, for a debugger that looks after the report */
    }
    return true;
}

static bool release_unfenced(void *pointer)
{
    struct record record;
    if (records_remove((uintptr_t)pointer, &record)) {
        end_sample(&record);
    }
    return block_release(pointer);
}

void tracked_release(void *pointer, const struct claim *claim, const struct call *call)
{
    if (options.debug) {
        marks_prefetch((uintptr_t)pointer);
    }
    const struct stack *stack = options.debug ? call_stack(call) : NULL;
    struct fault fault = {0};
    struct lane *lane = enter();
    bool released = options.debug ? release_fenced(lane, pointer, stack, claim, &fault)
                                  : release_unfenced(pointer);
    if (!released) {
        reject(lane, pointer, call);
    }
    leave(lane, &fault, call);
}

static bool should_move(const struct record *old, size_t size)
{
    size_t change = max_size(old->size, size) - min_size(old->size, size);
    bool small_step = old->size >= LEAST_SIZE_TO_STAY && change < old->size / SMALL_STEP_SHARE;
    return old->lead_log2 != 0 && !small_step && marks_outer_size(old) <= QUARANTINE_SIZE;
}

static void *move(struct lane *lane, const struct record *old, struct record *record,
                  struct fault *fault)
{
    void *moved = allocate(lane, record, ALIGNMENT, ANY_CONTENTS, fault);
    if (moved != NULL) {
        memcpy(moved, (void *)old->start, min_size(old->size, record->size));
        if (!release_fenced(lane, (void *)old->start, record->allocated, NULL, fault)) {
            fault_note(fault, FAULT_DOUBLE_FREE, old->start, old);
        }
    }
    return moved;
}

/* Lets the heap resize the block. The old record has no stack if the block was not tracked. */
static void *resize_in_heap(const struct block *outer, struct record *old, struct record *record)
{
    bool was_tracked = records_remove(old->start, old);
    record->lead_log2 = old->lead_log2;
    void *resized = block_resize(outer, marks_outer_size(record));
    if (resized == NULL) {
        if (was_tracked) {
            records_add(old);
        }
        return NULL;
    }
    end_sample(old);
    if (old->sampled) {
        set_state(resized, CHUNK_IN_USE);
    }
    record->start = (uintptr_t)resized + record_lead(record);
    if (was_tracked && tracks_every_block()) {
        marks_fill(record, old->size, options.debug ? NEW_BYTE : 0);
    }
    bool stays_tracked = record->sampled || (was_tracked && tracks_every_block());
    return stays_tracked ? track(resized, record) : resized;
}

void *tracked_resize(void *pointer, size_t size, const struct call *call)
{
    struct record record = {.size = size, .allocated = call->stack, .sampled = call->sampled};
    struct record old = {.start = (uintptr_t)pointer};
    struct fault fault = {0};
    struct block outer;
    struct lane *lane = enter();
    bool tracked = records_find(old.start, &old);
    if (tracked ? old.freed != NULL : !find_plain(pointer, &outer)) {
        reject(lane, pointer, call);
    }
    fault_check_block(&fault, &old);
    if (tracked && fault.what == NULL && !block_find(record_outer(&old), &outer)) {
        fault_note(&fault, FAULT_HEADER, (uintptr_t)chunk_of_block(record_outer(&old)), &old);
    }
    void *resized = NULL;
    if (fault.what == NULL) {
        /* A plain block stays plain in the debug mode, where every record has fences. */
        record.sampled = record.sampled && (tracked || !options.debug);
        resized = should_move(&old, size) ? move(lane, &old, &record, &fault)
                                          : resize_in_heap(&outer, &old, &record);
    }
    leave(lane, &fault, call);
    return resized;
}

bool tracked_find(void *pointer, struct block *block)
{
    struct record record;
    struct lane *lane = enter();
    bool tracked = records_find((uintptr_t)pointer, &record);
    bool live = tracked ? record.freed == NULL : find_plain(pointer, block);
    lane_leave(lane);
    if (tracked) {
        *block = (struct block){pointer, record.size, record.size, NULL};
    }
    return live;
}

size_t tracked_usable_size(void *pointer, const struct call *call)
{
    struct block block;
    if (!tracked_find(pointer, &block)) {
        struct fault fault = fault_of_pointer(pointer);
        fault.what = diagnose_as_use(fault.what);
        fault_abort(&fault, &call->origin);
    }
    return block.usable;
}

void tracked_lens(struct piece *piece)
{
    struct record record;
    if (records_find_inside((struct range){piece->block.start, piece->whole.end}, &record)) {
        piece->kind = record.freed != NULL ? PIECE_CACHED : PIECE_LIVE;
        piece->block = range_at((const void *)record.start, record.size);
        piece->fence_size = FENCE_SIZE;
    }
}
