/*
 * Whether the process leaves new and delete to us. Owns the answer, which the first call of an
 * operator settles: a C program has no C++ in it until then. No lock may be held.
 */
#pragma once

#include "api/cxx/catch.h"
#include "tools/symbols/forms.h"

enum role {
    ROLE_UNSETTLED,
    ROLE_SERVE,             /* every form is ours, so none needs to call another */
    ROLE_FORWARD,           /* another module defines some of the forms */
    ROLE_FORWARD_TO_MALLOC, /* another module's malloc serves the process */
};

extern HIDDEN _Atomic enum role operators_role;

/* The forms of a library that would be in force, had we not been loaded ahead of it. */
extern HIDDEN any_function *_Atomic displaced_forms[FORM_LIMIT];

enum role role_settle(void);
