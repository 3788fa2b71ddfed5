/*
 * Runs DWARF's call frame instructions, to learn the shape of a frame at one address. It knows what
 * compilers emit; a frame that only a general expression describes is unknown. Owns no state.
 */
#pragma once

#include "tools/symbols/machine.h"

/* How to find a frame's base, which is the stack pointer of its caller. */
enum frame_base {
    BASE_UNKNOWN,
    BASE_FROM_SP,
    BASE_FROM_FP,
    BASE_STORED_NEAR_FP, /* the frame is realigned, and the caller's fp is stored at its own */
    BASE_SIGNAL,         /* the kernel built the frame; cfi_describe never says this */
};

struct frame_shape {
    enum frame_base base;
    int32_t base_offset;
    int32_t saved[DWARF_REGISTERS]; /* each register's offset from the base, or 0 if not saved */
};

/* Returns where the function starts. Returns 0, with an unknown shape, if the table lacks it. */
uintptr_t cfi_describe(const uint8_t *table, uintptr_t address, struct frame_shape *shape);
