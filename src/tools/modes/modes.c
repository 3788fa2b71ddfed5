#include "tools/modes/modes.h"

#include "base/keep_errno.h"
#include "base/output/report.h"
#include "base/store.h"
#include "core/block/block.h"
#include "core/block/freeze.h"
#include "tools/debug/crash.h"
#include "tools/debug/lane.h"
#include "tools/debug/mismatch.h"
#include "tools/debug/validate.h"
#include "tools/leaks/reserve.h"
#include "tools/leaks/suppression_lists.h"
#include "tools/leaks/toplevel.h"
#include "tools/profile/trace.h"
#include "tools/scan/pause.h"
#include "tools/scan/thread_stacks.h"
#include "tools/symbols/standard_code.h"

enum watch modes_watch;

static _Atomic size_t calls;

static bool must_see_every_call(void)
{
    return tracks_every_block() || options.trace != NULL || options.validate_every != 0;
}

bool modes_are_wanted(void)
{
    return must_see_every_call() || options.profile != NULL || options.guard != GUARD_OFF;
}

/* Guarded samples alone are for production, and should add nothing to a program's start. */
static bool may_read_symbols(void)
{
    return tracks_every_block() || options.guard == GUARD_ALL || options.profile != NULL;
}

void modes_start(void)
{
    toplevel_exempt_others();
    if (!modes_are_wanted()) {
        return;
    }
    modes_watch = must_see_every_call() ? WATCH_ALL : WATCH_SAMPLES;
    block_init();
    stacks_init();
    if (!options.stack_depth_is_set && may_read_symbols()) {
        standard_code_init();
    }
    reserve_fill();
    if (options.debug) {
        survey_set_lens(tracked_lens);
        report_set_explainer(fault_explain);
        crash_watch_all();
    }
    if (options.guard != GUARD_OFF) {
        guard_start();
    }
    if (tracks_every_block()) {
        suppression_lists_start();
    }
    if (options.profile != NULL) {
        profile_start(options.profile);
    }
    if (options.trace != NULL) {
        trace_start(options.trace);
    }
}

void modes_demand_sound_heap(const struct origin *origin)
{
    struct fault fault;
    if (validate_heap(&fault) != MYMALLOC_SOUND) {
        fault_abort(&fault, origin);
    }
}

/* What every call begins with. `size` is that of the block that it is to make, or 0. */
static ALWAYS_INLINE struct call begin_call(size_t size, const void *caller)
{
    struct picks picks = sampler_passes_over(size) ? (struct picks){0} : sampler_pick(size);
    struct call call = {origin_here(caller), NULL, picks.for_profile, picks.for_guard};
    call.origin.function = report_function;
    if (options.validate_every != 0 && ++calls % options.validate_every == 0) {
        modes_demand_sound_heap(&call.origin);
    }
    return call;
}

void *modes_allocate(size_t size, size_t alignment, enum contents contents, enum form form,
                     const void *caller)
{
    KEEP_ERRNO;
    struct call call = begin_call(size, caller);
    call.origin.form = form;
    if (form != FORM_MALLOC) {
        mismatch_expect_operators();
    }
    void *block = guard_allocate(size, alignment, contents, &call);
    if (options.trace != NULL) {
        code_place place = trace_place(&call.origin);
        trace_lock();
        trace_allocation(place, block, size);
        trace_unlock();
    }
    return block;
}

void modes_release(void *pointer, const struct claim *claim, const void *caller)
{
    KEEP_ERRNO;
    struct call call = begin_call(0, caller);
    mismatch_check(pointer, claim, &call.origin);
    if (options.trace != NULL) {
        code_place place = trace_place(&call.origin);
        trace_lock();
        trace_release(place, pointer);
        trace_unlock();
    }
    /* What a delete claims has just been checked. */
    guard_release(pointer, claim != NULL && claim->form == FORM_MALLOC ? claim : NULL, &call);
}

void *modes_resize(void *pointer, size_t size, const void *caller)
{
    KEEP_ERRNO;
    struct call call = begin_call(size, caller);
    mismatch_check(pointer, NULL, &call.origin);
    if (tracks_every_block() || call.sampled || call.guarded || may_be_guarded(pointer)) {
        call.stack = stack_capture(&call.origin);
    }
    void *resized = NULL;
    if (options.trace != NULL) {
        code_place place = trace_place(&call.origin);
        trace_lock();
        resized = guard_resize(pointer, size, &call);
        trace_resize(place, pointer, resized, size);
        trace_unlock();
    } else {
        resized = guard_resize(pointer, size, &call);
    }
    return resized;
}

size_t modes_usable_size(void *pointer, const void *caller)
{
    return tracked_usable_size(pointer, &(struct call){.origin = origin_here(caller)});
}

void modes_freeze(void)
{
    block_init();
    lanes_lock_all();
    heap_freeze();
}

void modes_thaw(void)
{
    heap_thaw();
    lanes_unlock_all();
}

/* Even with no mode on, because a look at the heap takes the lanes too. */
void modes_lock_for_fork(void)
{
    trace_lock();
    lanes_lock_all();
    store_lock();
}

void modes_unlock_after_fork(void)
{
    store_unlock();
    lanes_unlock_all();
    trace_unlock();
}

void modes_forget_parent(void)
{
    if (modes_watch != WATCH_NOTHING) {
        toplevel_exempt_others();
        sampler_forget_parent();
        profile_forget_parent();
        trace_forget_file();
    }
}

void modes_forget_other_threads(void)
{
    if (modes_watch != WATCH_NOTHING) {
        thread_stacks_forget_others();
        pause_forget_other_threads();
    }
}
