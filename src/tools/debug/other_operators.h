/*
 * Looks for operators new and delete that are not ours. They mostly call malloc and free, from
 * anywhere that they were inlined or by a tail call, so no stack tells their calls from a mistake.
 * Owns no state.
 */
#pragma once

#include "tools/symbols/stack.h"

/* Whether the call that made a block was one's. */
bool is_from_other_operator(const struct stack *allocated);

/* Whether that call's module has gone, and with it all signs of which operators it used. */
bool is_from_unloaded_module(const struct stack *allocated);

/* Slow, since it reads the file of every module. No lock may be held. */
bool process_has_other_operators(void);
