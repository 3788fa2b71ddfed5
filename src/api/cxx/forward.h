/*
 * What the operators do in a process that replaces some of them, or malloc: just what the C++
 * runtime's would have done in their place. Owns no state.
 */
#pragma once

#include "api/cxx/role.h"

/* Whether a call of this form has to go to another operator. Settles the role. */
bool must_forward(enum form form);

/* Make that call. A size or an alignment that the form does not take is ignored. */
void *forward_new(size_t size, size_t alignment, enum form form);
void forward_delete(void *block, size_t size, size_t alignment, enum form form);

/* Call the process's malloc and free, whoever's those are. */
void *forward_to_malloc(size_t size, size_t alignment, enum form form);
void forward_to_free(void *block);
