#include "api/dispatch.h"

#include "api/binding.h"
#include "api/fast.h"
#include "base/options/options.h"
#include "base/output/report.h"
#include "core/block/block.h"
#include "core/heap/arena.h"
#include "core/pages/footprint.h"
#include "tools/debug/perturb.h"
#include "tools/inspect/diagnose.h"
#include "tools/modes/modes.h"

#include <errno.h>
#include <string.h>

/* Where the call stacks of the modes begin. */
#define CALLER __builtin_return_address(0)

_Atomic size_t fast_request_limit;
_Atomic size_t fast_new_limit;
/* Under the main arena's lock. */
static bool is_new_open;
/* Takes the limits' place while the modes that are on only take samples. */
static _Atomic size_t unsampled_request_limit;

void dispatch_update_limits(void)
{
    bind_us_to_libc();
    block_init();
    lock_acquire(&MAIN_ARENA->lock);
    enum watch watch = perturb_is_on() ? WATCH_ALL : modes_watch;
    atomic_store(&fast_request_limit, watch == WATCH_NOTHING ? TABLE_REQUEST_LIMIT : 0);
    atomic_store(&fast_new_limit, is_new_open ? fast_request_limit : 0);
    atomic_store(&unsampled_request_limit, watch == WATCH_SAMPLES ? TABLE_REQUEST_LIMIT : 0);
    (watch != WATCH_ALL ? space_open_fast_range : space_close_fast_range)();
    lock_release(&MAIN_ARENA->lock);
}

void dispatch_open_new(void)
{
    lock_acquire(&MAIN_ARENA->lock);
    is_new_open = true;
    atomic_store(&fast_new_limit, fast_request_limit);
    lock_release(&MAIN_ARENA->lock);
}

void *fail_with(int error)
{
    errno = error;
    return NULL;
}

/* A program that dies for lack of memory seldom says that a limit of ours was the cause. */
static COLD void *refuse(size_t size)
{
    static _Atomic bool has_told;
    if (footprint_met_limit() && !atomic_exchange(&has_told, true)) {
        report_line("%s(): MYMALLOC_LIMIT of %zu bytes refused a block of %zu bytes, with %zu held",
                    report_function, options.limit, size, footprint_now());
    }
    return fail_with(ENOMEM);
}

static ALWAYS_INLINE void *allocate_as(enum form form, size_t size, size_t alignment,
                                       enum contents contents, const char *function,
                                       const void *caller)
{
    bind_us_to_libc();
    report_function = function;
    void *block = modes_skip_allocation(size)
                      ? block_allocate(size, max_size(alignment, ALIGNMENT), contents)
                      : modes_allocate(size, alignment, contents, form, caller);
    if (UNLIKELY(block == NULL)) {
        return refuse(size);
    }
    if (perturb_is_on() && contents != ZEROED) {
        perturb_new(block, 0);
    }
    return block;
}

static NOINLINE void *allocate(size_t size, size_t alignment, enum contents contents,
                               const char *function, const void *caller)
{
    return allocate_as(FORM_MALLOC, size, alignment, contents, function, caller);
}

/* malloc's fast path with a countdown added, which is all that most calls pay for sampling. */
static ALWAYS_INLINE void *allocate_unsampled(size_t size)
{
    if (size >= LOAD(unsampled_request_limit) || UNLIKELY(size >= sampler_countdown)) {
        return NULL;
    }
    void *block = cache_pop(this_cache, class_from_table(size), size);
    if (block != NULL) {
        sampler_countdown -= size;
    }
    return block;
}

static ALWAYS_INLINE void *resize_unsampled(void *pointer, size_t size)
{
    void *resized =
        size < sampler_countdown ? resize_fast(pointer, size, &unsampled_request_limit) : NULL;
    if (resized != NULL) {
        sampler_countdown -= size;
    }
    return resized;
}

void *dispatch_allocate(size_t size, size_t alignment, enum contents contents, const char *function)
{
    void *block = alignment == ALIGNMENT ? allocate_unsampled(size) : NULL;
    if (block == NULL) {
        /* Only calloc wants zeros, and all the others that come here name an alignment. */
        size_t asked = contents == ZEROED ? NO_ALIGNMENT_ASKED : alignment;
        return allocate(size, asked, contents, function, CALLER);
    }
    return contents == ZEROED ? memset(block, 0, class_usable_size(class_from_table(size))) : block;
}

NOINLINE void *dispatch_malloc(size_t size)
{
    void *block = allocate_unsampled(size);
    return LIKELY(block != NULL)
               ? block
               : allocate(size, NO_ALIGNMENT_ASKED, ANY_CONTENTS, "malloc", CALLER);
}

void *dispatch_new(size_t size, size_t alignment, enum form form)
{
    void *block = alignment == ALIGNMENT ? allocate_unsampled(size) : NULL;
    size_t asked = form_has(form, FORM_ALIGNED) ? alignment : NO_ALIGNMENT_ASKED;
    return block != NULL ? block
                         : allocate_as(form, size, asked, ANY_CONTENTS, form_name(form), CALLER);
}

static ALWAYS_INLINE void release(void *pointer, const struct claim *claim, const char *function,
                                  const void *caller)
{
    report_function = function;
    if (pointer == NULL) {
        return;
    }
    if (perturb_is_on()) {
        perturb_freed(pointer);
    }
    if (!modes_skip_release(pointer)) {
        modes_release(pointer, claim, caller);
    } else if (UNLIKELY(!block_release(pointer))) {
        report_misuse(diagnose_pointer(pointer), pointer);
    }
}

void dispatch_release(void *pointer, const char *function)
{
    release(pointer, NULL, function, CALLER);
}

void dispatch_release_sized(void *pointer, size_t size, size_t alignment, const char *function)
{
    release(pointer, &(struct claim){size, alignment, FORM_MALLOC}, function, CALLER);
}

void dispatch_delete(void *pointer, size_t size, size_t alignment, enum form form)
{
    release(pointer, &(struct claim){size, alignment, form}, form_name(form), CALLER);
}

static ALWAYS_INLINE void *resize(void *pointer, size_t size, const void *caller)
{
    if (!modes_skip_release(pointer) || !modes_skip_allocation(size)) {
        return modes_resize(pointer, size, caller);
    }
    struct block block;
    if (UNLIKELY(!block_find(pointer, &block))) {
        report_misuse(diagnose_pointer(pointer), pointer);
    }
    return block_resize(&block, size);
}

/* A chunk that grows is moved from here, so that its old place is filled like any freed block. */
static NOINLINE void *resize_perturbed(void *pointer, size_t size, const char *function,
                                       const void *caller)
{
    struct block old = {0};
    if (block_find(pointer, &old) && old.chunk != NULL && size > old.usable) {
        void *moved = allocate(size, NO_ALIGNMENT_ASKED, ANY_CONTENTS, function, caller);
        if (moved != NULL) {
            memcpy(moved, pointer, old.usable);
            release(pointer, NULL, function, caller);
        }
        return moved;
    }
    if (options.guard != GUARD_OFF) {
        tracked_find(pointer, &old);
    }
    void *resized = resize(pointer, size, caller);
    perturb_new(resized, old.usable);
    return resized;
}

static NOINLINE void *reallocate(void *pointer, size_t size, const char *function,
                                 const void *caller)
{
    if (pointer == NULL) {
        return allocate(size, NO_ALIGNMENT_ASKED, ANY_CONTENTS, function, caller);
    }
    if (size == 0) {
        release(pointer, NULL, function, caller);
        return NULL;
    }
    report_function = function;
    void *resized = perturb_is_on() ? resize_perturbed(pointer, size, function, caller)
                                    : resize(pointer, size, caller);
    return resized != NULL ? resized : refuse(size);
}

void *dispatch_resize(void *pointer, size_t size, const char *function)
{
    void *block = pointer == NULL ? allocate_unsampled(size) : resize_unsampled(pointer, size);
    return block != NULL ? block : reallocate(pointer, size, function, CALLER);
}

NOINLINE size_t dispatch_usable_size(void *pointer)
{
    report_function = "malloc_usable_size";
    if (UNLIKELY(modes_watch != WATCH_NOTHING) && pointer != NULL &&
        (tracks_every_block() || options.guard != GUARD_OFF)) {
        return modes_usable_size(pointer, CALLER);
    }
    struct block block = {0};
    if (pointer != NULL && UNLIKELY(!block_find(pointer, &block))) {
        report_misuse(diagnose_as_use(diagnose_pointer(pointer)), pointer);
    }
    return block.usable;
}
