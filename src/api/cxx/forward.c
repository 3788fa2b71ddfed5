#include "api/cxx/forward.h"

#include "api/cxx/loaded.h"
#include "api/cxx/runtime.h"

#include <stdlib.h>

/* Each argument of an operator is one word, and a function ignores those that it does not take. */
typedef void *operator_function(uintptr_t, uintptr_t, uintptr_t);

void *_Znwm(size_t size);
void *_Znam(size_t size);
void *_ZnwmSt11align_val_t(size_t size, size_t alignment);
void *_ZnamSt11align_val_t(size_t size, size_t alignment);
void _ZdlPv(void *block);
void _ZdaPv(void *block);
void _ZdlPvSt11align_val_t(void *block, size_t alignment);
void _ZdaPvSt11align_val_t(void *block, size_t alignment);

/* The dynamic linker resolves these names. Being volatile, none is taken for our own function. */
static any_function *const volatile in_force[FORM_LIMIT] = {
    [FORM_NEW] = (any_function *)_Znwm,
    [FORM_NEW | FORM_ARRAY] = (any_function *)_Znam,
    [FORM_NEW | FORM_ALIGNED] = (any_function *)_ZnwmSt11align_val_t,
    [FORM_NEW | FORM_ARRAY | FORM_ALIGNED] = (any_function *)_ZnamSt11align_val_t,
    [FORM_DELETE] = (any_function *)_ZdlPv,
    [FORM_DELETE | FORM_ARRAY] = (any_function *)_ZdaPv,
    [FORM_DELETE | FORM_ALIGNED] = (any_function *)_ZdlPvSt11align_val_t,
    [FORM_DELETE | FORM_ARRAY | FORM_ALIGNED] = (any_function *)_ZdaPvSt11align_val_t,
};
static const volatile struct process_malloc resolved = {malloc, free, aligned_alloc,
                                                        posix_memalign};

#define PROCESS(name)                                                                              \
    (settled_census.functions.name != NULL ? settled_census.functions.name : resolved.name)

/* Stands for std::nothrow, which is passed by reference and holds nothing. */
static const char nothrow_tag;

struct target forward_target(enum form form)
{
    if (role_settle() == ROLE_SERVE) {
        return (struct target){0};
    }
    if (settled_census.displaced[form] != NULL) {
        return (struct target){settled_census.displaced[form], form};
    }
    /* Our own forms are passed over, since a failed new has to know who called it. */
    for (enum form base = form_base(form); base != FORM_MALLOC; base = form_base(base)) {
        any_function *function = in_force[base];
        if (is_our_code((uintptr_t)function)) {
            function = settled_census.displaced[base];
        }
        if (function != NULL) {
            return (struct target){function, base};
        }
    }
    return (struct target){0};
}

static void *call(struct target target, uintptr_t first, size_t size, size_t alignment)
{
    operator_function *function = (operator_function *)target.function;
    uintptr_t tag = (uintptr_t)&nothrow_tag;
    uintptr_t last = form_has(target.form, FORM_ALIGNED) ? alignment : tag;
    return form_has(target.form, FORM_SIZED) ? function(first, size, last)
                                             : function(first, last, tag);
}

void *forward_new(struct target target, size_t size, size_t alignment, enum form form)
{
    if (form_has(form, FORM_NOTHROW) && !form_has(target.form, FORM_NOTHROW)) {
        return runtime_call_catching(target.function, size, alignment).result;
    }
    return call(target, size, 0, alignment);
}

void forward_delete(struct target target, void *block, size_t size, size_t alignment)
{
    call(target, (uintptr_t)block, size, alignment);
}

/* Another malloc may answer NULL to 0 bytes, and insist on a multiple of the alignment. */
void *forward_to_malloc(size_t size, size_t alignment, enum form form)
{
    size = max_size(size, 1);
    if (!form_has(form, FORM_ALIGNED)) {
        return PROCESS(malloc)(size);
    }
    alignment = max_size(alignment, sizeof(void *));
    if (settled_census.prefers_posix_memalign) {
        void *block = NULL;
        return PROCESS(posix_memalign)(&block, alignment, size) == 0 ? block : NULL;
    }
    size_t rounded = align_up(size, alignment);
    return rounded >= size ? PROCESS(aligned_alloc)(alignment, rounded) : NULL;
}

void forward_to_free(void *block)
{
    PROCESS(free)(block);
}
