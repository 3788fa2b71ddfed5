/*
 * Where a leak scan starts: the registers of every thread, and all memory of the process that is
 * neither the allocator's nor a dead part of a stack. That takes in data, TLS and whatever the
 * program has mapped for itself. The heap must be frozen, and every lane held.
 */
#pragma once

#include "base/array.h"
#include "tools/scan/pause.h"
#include "tools/scan/scanner.h"

/* The scanning thread, as it was when it called exit, or the library. */
struct own_roots {
    uintptr_t stack_pointer;
    struct array registers;
};

/* For the library's own thread, which handles many addresses and holds no block. */
void roots_ignore_this_thread(void);

/* Returns 0; or ENOMEM, or the error that kept it from reading the memory areas in /proc. */
int roots_scan(const struct scanner *scanner, const struct own_roots *own,
               const struct pause *pause);
