/*
 * Takes the library's calls of libc past wrappers. Profilers and libraries such as libfaketime
 * allocate in theirs, which would enter the allocator while it holds a lock.
 *
 * The linker's --wrap sends each call of a function in list.h to a jump through a pointer of ours.
 * So the code calls libc by the usual names, and the calls that the compiler adds are covered too.
 * Owns the pointers, which lead where the dynamic linker chose until they are bound.
 */
#pragma once

#include "tools/symbols/exports.h"

/* NULL in the tests that link the core by itself, whose sanitizers have to see every call. */
HIDDEN __attribute__((weak)) void direct_calls_bind(const struct exports *libc);
