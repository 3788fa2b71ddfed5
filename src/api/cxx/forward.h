/*
 * What the operators do in a process that replaces some of them, or malloc: just what the C++
 * runtime's would have done in their place. Owns no state.
 */
#pragma once

#include "api/cxx/role.h"

struct target {
    any_function *function; /* NULL if there is none */
    enum form form;
};

/* The operator to which a call of this form has to go. Settles the role. */
struct target forward_target(enum form form);

/* Make that call. A size or an alignment that the form does not take is ignored. */
void *forward_new(struct target target, size_t size, size_t alignment, enum form form);
void forward_delete(struct target target, void *block, size_t size, size_t alignment);

/* Call the process's malloc and free, whoever's those are. */
void *forward_to_malloc(size_t size, size_t alignment, enum form form);
void forward_to_free(void *block);
