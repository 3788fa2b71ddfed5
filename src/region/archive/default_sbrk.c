/*
 * A member of its own in a static library, and never part of the shared one. heap.h names
 * custom_sbrk to the linker, so in a static link something has to define it. These definitions give
 * way to the program's, and lead to the same choice as global_heap.c makes without them.
 */
#include "region/mapped_break.h"
#include "region/program_sbrk.h"

void *program_sbrk_in_c(intptr_t increment)
{
    return program_sbrk_in_cxx(increment);
}

void *program_sbrk_in_cxx(intptr_t increment)
{
    return mapped_break_move(increment);
}
