/*
 * Whether the process leaves new and delete to us. Owns the answer, which the first call of an
 * operator settles: a C program has no C++ in it until then. No lock may be held.
 */
#pragma once

#include "api/cxx/census.h"

enum role {
    ROLE_UNSETTLED,
    ROLE_SERVE,             /* every form is ours, so none needs to call another */
    ROLE_FORWARD,           /* another module defines some of the forms */
    ROLE_FORWARD_TO_MALLOC, /* another module's malloc serves the process */
};

extern HIDDEN _Atomic enum role operators_role;

/* Written once, under the main arena's lock, before the role. */
extern HIDDEN struct census settled_census;

enum role role_settle(void);
