/*
 * C++'s operators new and delete: the fast paths of malloc and free under twenty more names, and
 * what new does when there is no memory. Owns the gate of delete's fast path.
 */
#include "api/cxx/forward.h"
#include "api/cxx/runtime.h"
#include "api/dispatch.h"
#include "api/fast.h"

/* No block lies within reach of this address. */
#define GATE_CLOSED ((uintptr_t)1 << 63)

/*
 * delete measures from this copy of break_range.first_block, which never changes once it is set.
 * So its fast path can stay closed while free's is open, at no cost to either.
 */
static _Atomic uintptr_t delete_gate = GATE_CLOSED;

static ALWAYS_INLINE void *allocate(size_t size, size_t alignment, enum form form)
{
    enum role role = LOAD(operators_role);
    if (UNLIKELY(role == ROLE_FORWARD_TO_MALLOC)) {
        return forward_to_malloc(size, alignment, form);
    }
    /* While some forms are forwarded, new's fast path is closed, but malloc's is not. */
    void *block = UNLIKELY(role == ROLE_FORWARD)
                      ? allocate_aligned_fast(size, alignment, &fast_request_limit)
                      : NULL;
    return block != NULL ? block : dispatch_new(size, max_size(alignment, ALIGNMENT), form);
}

/* The handler may free some memory, put another in its place, throw, or end the program. */
static COLD void *ask_handlers(size_t size, size_t alignment, enum form form, const void *caller)
{
    struct target hidden = {runtime_hidden_new(form, caller), form};
    if (hidden.function != NULL) {
        return forward_new(hidden, size, alignment, form);
    }
    any_function *handler = NULL;
    while (is_power_of_two(alignment) && (handler = runtime_new_handler(caller)) != NULL) {
        if (!form_has(form, FORM_NOTHROW)) {
            handler();
        } else if (runtime_call_catching(handler, 0, 0).has_thrown) {
            return NULL;
        }
        void *block = allocate(size, alignment, form);
        if (block != NULL) {
            return block;
        }
    }
    if (!form_has(form, FORM_NOTHROW)) {
        runtime_throw_bad_alloc(size, caller);
    }
    return NULL;
}

static NOINLINE void *new_slowly(size_t size, size_t alignment, enum form form, const void *caller)
{
    if (UNLIKELY(LOAD(operators_role) != ROLE_SERVE)) {
        struct target target = forward_target(form);
        if (target.function != NULL) {
            return forward_new(target, size, alignment, form);
        }
    }
    void *block = is_power_of_two(alignment) ? allocate(size, alignment, form) : NULL;
    return LIKELY(block != NULL) ? block : ask_handlers(size, alignment, form, caller);
}

static ALWAYS_INLINE void open_gate(void)
{
    uintptr_t first_block = LOAD(break_range.first_block);
    if (UNLIKELY(LOAD(delete_gate) == GATE_CLOSED) && first_block != 0) {
        STORE(delete_gate, first_block);
    }
}

static ALWAYS_INLINE void release(void *block, size_t size, size_t alignment, enum form form)
{
    if (block != NULL && !release_fast_elsewhere(block)) {
        dispatch_delete(block, size, alignment, form);
    }
}

static NOINLINE void delete_in_other_role(void *block, size_t size, size_t alignment,
                                          enum form form)
{
    struct target target = forward_target(form);
    if (target.function != NULL) {
        forward_delete(target, block, size, alignment);
    } else if (LOAD(operators_role) == ROLE_FORWARD_TO_MALLOC) {
        forward_to_free(block);
    } else {
        release(block, size, alignment, form);
    }
}

static NOINLINE void delete_slowly(void *block, size_t size, size_t alignment, enum form form)
{
    if (LIKELY(LOAD(operators_role) == ROLE_SERVE)) {
        open_gate();
        release(block, size, alignment, form);
    } else {
        delete_in_other_role(block, size, alignment, form);
    }
}

static ALWAYS_INLINE void *new_fast(size_t size, size_t alignment)
{
    if (alignment == ALIGNMENT) {
        return allocate_fast(size, &fast_new_limit);
    }
    return is_power_of_two(alignment) ? allocate_aligned_fast(size, alignment, &fast_new_limit)
                                      : NULL;
}

/* The nothrow forms leave out their last parameter, which is only a tag. */
#define NEW(symbol, parameters, form, alignment)                                                   \
    EXPORT void *symbol parameters;                                                                \
    void *symbol parameters                                                                        \
    {                                                                                              \
        void *block = new_fast(size, alignment);                                                   \
        return LIKELY(block != NULL)                                                               \
                   ? block                                                                         \
                   : new_slowly(size, alignment, form, __builtin_return_address(0));               \
    }

#define DELETE(symbol, parameters, form, size, alignment)                                          \
    EXPORT void symbol parameters;                                                                 \
    void symbol parameters                                                                         \
    {                                                                                              \
        if (!release_fast_from(block, &delete_gate)) {                                             \
            delete_slowly(block, size, alignment, form);                                           \
        }                                                                                          \
    }

/* clang-format off */
NEW(_Znwm, (size_t size), FORM_NEW, ALIGNMENT)
NEW(_ZnwmRKSt9nothrow_t, (size_t size), FORM_NEW | FORM_NOTHROW, ALIGNMENT)
NEW(_ZnwmSt11align_val_t, (size_t size, size_t alignment), FORM_NEW | FORM_ALIGNED, alignment)
NEW(_ZnwmSt11align_val_tRKSt9nothrow_t, (size_t size, size_t alignment),
    FORM_NEW | FORM_ALIGNED | FORM_NOTHROW, alignment)
NEW(_Znam, (size_t size), FORM_NEW | FORM_ARRAY, ALIGNMENT)
NEW(_ZnamRKSt9nothrow_t, (size_t size), FORM_NEW | FORM_ARRAY | FORM_NOTHROW, ALIGNMENT)
NEW(_ZnamSt11align_val_t, (size_t size, size_t alignment),
    FORM_NEW | FORM_ARRAY | FORM_ALIGNED, alignment)
NEW(_ZnamSt11align_val_tRKSt9nothrow_t, (size_t size, size_t alignment),
    FORM_NEW | FORM_ARRAY | FORM_ALIGNED | FORM_NOTHROW, alignment)

DELETE(_ZdlPv, (void *block), FORM_DELETE, 0, 1)
DELETE(_ZdlPvm, (void *block, size_t size), FORM_DELETE | FORM_SIZED, size, 1)
DELETE(_ZdlPvRKSt9nothrow_t, (void *block), FORM_DELETE | FORM_NOTHROW, 0, 1)
DELETE(_ZdlPvSt11align_val_t, (void *block, size_t alignment),
       FORM_DELETE | FORM_ALIGNED, 0, alignment)
DELETE(_ZdlPvmSt11align_val_t, (void *block, size_t size, size_t alignment),
       FORM_DELETE | FORM_ALIGNED | FORM_SIZED, size, alignment)
DELETE(_ZdlPvSt11align_val_tRKSt9nothrow_t, (void *block, size_t alignment),
       FORM_DELETE | FORM_ALIGNED | FORM_NOTHROW, 0, alignment)
DELETE(_ZdaPv, (void *block), FORM_DELETE | FORM_ARRAY, 0, 1)
DELETE(_ZdaPvm, (void *block, size_t size), FORM_DELETE | FORM_ARRAY | FORM_SIZED, size, 1)
DELETE(_ZdaPvRKSt9nothrow_t, (void *block), FORM_DELETE | FORM_ARRAY | FORM_NOTHROW, 0, 1)
DELETE(_ZdaPvSt11align_val_t, (void *block, size_t alignment),
       FORM_DELETE | FORM_ARRAY | FORM_ALIGNED, 0, alignment)
DELETE(_ZdaPvmSt11align_val_t, (void *block, size_t size, size_t alignment),
       FORM_DELETE | FORM_ARRAY | FORM_ALIGNED | FORM_SIZED, size, alignment)
DELETE(_ZdaPvSt11align_val_tRKSt9nothrow_t, (void *block, size_t alignment),
       FORM_DELETE | FORM_ARRAY | FORM_ALIGNED | FORM_NOTHROW, 0, alignment)
/* clang-format on */
