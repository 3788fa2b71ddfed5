/*
 * What a failed new needs of a C++ runtime, to which the library is not linked. The runtime is
 * looked up at each failure, without allocating: a process may load it late, or hold several. Owns
 * no state. No lock may be held. `caller` is the address to which the operator returns.
 */
#pragma once

#include "api/cxx/catch.h"
#include "tools/symbols/forms.h"

/*
 * If the caller's module hides its runtime but exports its operators, the one that can finish a
 * call of this form: nothing else reaches that runtime. Otherwise NULL.
 */
any_function *runtime_hidden_new(enum form form, const void *caller);

/* What std::get_new_handler gives the caller. */
any_function *runtime_new_handler(const void *caller);

/* Aborts, with a report of the size, if no runtime can throw. */
_Noreturn void runtime_throw_bad_alloc(size_t size, const void *caller);

struct outcome {
    void *result; /* NULL, if it has thrown */
    bool has_thrown;
};

/* Calls a function that takes up to two words, as within try and catch (...). */
struct outcome runtime_call_catching(any_function *function, size_t first, size_t second);
