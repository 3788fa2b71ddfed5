/* The twenty replaceable forms of C++'s operators new and delete. Owns no state. */
#pragma once

#include "base/common.h"

/* A form is one of the two operators, joined with its traits. */
enum form {
    FORM_MALLOC = 0, /* no operator: a function of the malloc family */
    FORM_ARRAY = 1,
    FORM_ALIGNED = 2,
    FORM_NOTHROW = 4,
    FORM_SIZED = 8,
    FORM_NEW = 16,
    FORM_DELETE = 32,
    FORM_LIMIT = 48,
};

/* The mangled name of each form, and NULL for a number that is none. */
extern HIDDEN const char *const form_symbols[FORM_LIMIT];

static inline bool form_has(enum form form, enum form trait)
{
    return (form & trait) != 0;
}

/* The form that the standard has this one call, or FORM_MALLOC for the four that call no other. */
static inline enum form form_base(enum form form)
{
    if (form_has(form, FORM_NOTHROW | FORM_SIZED)) {
        return form & (FORM_NEW | FORM_DELETE | FORM_ARRAY | FORM_ALIGNED);
    }
    return form_has(form, FORM_ARRAY) ? form ^ FORM_ARRAY : FORM_MALLOC;
}

/* What reports call it. */
static inline const char *form_name(enum form form)
{
    if (form_has(form, FORM_NEW)) {
        return form_has(form, FORM_ARRAY) ? "operator new[]" : "operator new";
    }
    return form_has(form, FORM_ARRAY) ? "operator delete[]" : "operator delete";
}

/* Whether a module of this path is libstdc++, libc++ or libc++abi. Calls nothing of libc's. */
bool is_cxx_runtime(const char *path);
