#include "api/cxx/runtime.h"

#include "api/cxx/loaded.h"
#include "base/output/report.h"

#define WEAK __attribute__((weak))

/*
 * A program with a static runtime that is linked to us takes our operators in place of the
 * runtime's, and exports only what a library names. So this names all that is looked up below, and
 * the functions that share state with those: a plugin must not get half of each of two runtimes.
 */
WEAK any_function _ZSt15get_new_handlerv, _ZSt15set_new_handlerPFvvE, __gxx_personality_v0,
    __cxa_allocate_exception, __cxa_free_exception, __cxa_throw, __cxa_rethrow, __cxa_begin_catch,
    __cxa_end_catch, __cxa_get_globals, __cxa_get_globals_fast;
WEAK extern const char _ZTVSt9bad_alloc[], _ZTISt9exception[],
    _ZTVN10__cxxabiv120__si_class_type_infoE[];

__attribute__((used)) static const void *const names_to_export[] = {
    _ZSt15get_new_handlerv, _ZSt15set_new_handlerPFvvE,
    __gxx_personality_v0,   __cxa_allocate_exception,
    __cxa_free_exception,   __cxa_throw,
    __cxa_rethrow,          __cxa_begin_catch,
    __cxa_end_catch,        __cxa_get_globals,
    __cxa_get_globals_fast, _ZTVSt9bad_alloc,
    _ZTISt9exception,       _ZTVN10__cxxabiv120__si_class_type_infoE,
};

/* The layouts of the Itanium C++ ABI. An object points at the first function of its class's table.
 */
struct class_table {
    ptrdiff_t offset_to_top;
    const void *type;
    any_function *functions[3]; /* for an exception: two destructors, and `what` */
};

struct derived_type {
    const void *functions;
    const char *name;
    const void *base;
};

struct search {
    uintptr_t within; /* an address in the module to look in, or 0 for every module */
    const char *name;
    uintptr_t (*look_up)(const struct exports *module, const char *name);
    uintptr_t found;
};

static bool search_module(const struct loaded *module, void *context)
{
    struct search *search = context;
    if (search->within == 0 || range_contains(module->exports.code, search->within)) {
        search->found = search->look_up(&module->exports, search->name);
    }
    return search->found != 0;
}

static uintptr_t run(struct search search)
{
    loaded_visit(search_module, &search);
    return search.found;
}

static uintptr_t defined_in(uintptr_t module, const char *name)
{
    return run((struct search){module, name, exports_address, 0});
}

static uintptr_t bound_in(uintptr_t module, const char *name)
{
    return run((struct search){module, name, exports_binding, 0});
}

/* An address in the runtime to which the caller's module is bound, or 0 if nothing shows that. */
static uintptr_t runtime_of(const void *caller)
{
    static const char *const signs[] = {"__gxx_personality_v0", "_ZSt15set_new_handlerPFvvE"};
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        uintptr_t bound = bound_in((uintptr_t)caller, signs[i]);
        if (bound != 0 && defined_in(bound, signs[i]) == bound) {
            return bound;
        }
    }
    return 0;
}

any_function *runtime_hidden_new(enum form form, const void *caller)
{
    /* A module whose own calls do not come to us may be a wrapper, which would call us again. */
    uintptr_t module = (uintptr_t)caller;
    if (runtime_of(caller) != 0 || is_our_code(module) ||
        !is_our_code(bound_in(module, form_symbols[form]))) {
        return NULL;
    }
    /* The runtime's new[] only jumps to new, and would come back to us without a caller. */
    enum form own = form_has(form, FORM_NOTHROW) ? form : form & (FORM_NEW | FORM_ALIGNED);
    return (any_function *)defined_in(module, form_symbols[own]);
}

/* A static runtime has only the parts that were used, so another's may have to serve. */
static uintptr_t find(uintptr_t runtime, const char *name)
{
    uintptr_t address = defined_in(runtime, name);
    return address != 0 ? address : defined_in(0, name);
}

any_function *runtime_new_handler(const void *caller)
{
    uintptr_t getter = find(runtime_of(caller), "_ZSt15get_new_handlerv");
    return getter != 0 ? ((any_function * (*)(void)) getter)() : NULL;
}

static void destroy_nothing(void)
{
}

static const char *describe_bad_alloc(void)
{
    return "std::bad_alloc";
}

/* For a static runtime whose program never names the class, and may catch it as std::exception. */
static const struct class_table *make_bad_alloc_class(uintptr_t runtime)
{
    static struct derived_type type = {.name = "St9bad_alloc"};
    static const struct class_table table = {
        0, &type, {destroy_nothing, destroy_nothing, (any_function *)describe_bad_alloc}};
    const struct class_table *of_types =
        (const void *)find(runtime, "_ZTVN10__cxxabiv120__si_class_type_infoE");
    const void *base = (const void *)find(runtime, "_ZTISt9exception");
    if (of_types == NULL || base == NULL) {
        return NULL;
    }
    /* Threads that do this at once store the same values. */
    __atomic_store_n(&type.functions, of_types->functions, __ATOMIC_RELAXED);
    __atomic_store_n(&type.base, base, __ATOMIC_RELAXED);
    return &table;
}

void runtime_throw_bad_alloc(size_t size, const void *caller)
{
    uintptr_t runtime = runtime_of(caller);
    void *(*allocate)(size_t) = (void *(*)(size_t))find(runtime, "__cxa_allocate_exception");
    void (*throw)(void *, const void *, any_function *) =
        (void (*)(void *, const void *, any_function *))find(runtime, "__cxa_throw");
    const struct class_table *table = (const void *)find(runtime, "_ZTVSt9bad_alloc");
    table = table != NULL ? table : make_bad_alloc_class(runtime);
    if (allocate != NULL && throw != NULL && table != NULL) {
        const void **exception = allocate(sizeof *exception);
        *exception = table->functions;
        throw(exception, table->type, table->functions[0]);
    }
    report_line("operator new(): no memory for %zu bytes, and no C++ runtime that can throw "
                "std::bad_alloc",
                size);
    report_abort();
}

/* Ends an exception in the runtime that threw it, which counts those that are in flight. */
static void dispose_of(struct _Unwind_Exception *exception)
{
    if (exception->exception_cleanup == NULL) {
        return;
    }
    uintptr_t runtime = (uintptr_t)exception->exception_cleanup;
    void *(*begin_catch)(void *) = (void *(*)(void *))defined_in(runtime, "__cxa_begin_catch");
    any_function *end_catch = (any_function *)defined_in(runtime, "__cxa_end_catch");
    if (begin_catch != NULL && end_catch != NULL) {
        begin_catch(exception);
        end_catch();
    } else {
        exception->exception_cleanup(_URC_FOREIGN_EXCEPTION_CAUGHT, exception);
    }
}

struct outcome runtime_call_catching(any_function *function, size_t first, size_t second)
{
    void *result = catch_during(first, second, function);
    struct _Unwind_Exception *exception = catch_take();
    if (exception == NULL) {
        return (struct outcome){.result = result};
    }
    dispose_of(exception);
    return (struct outcome){.has_thrown = true};
}
