/* The program's custom_sbrk, under the names that C and C++ give it. NULL where it has none. */
#pragma once

#include <stdint.h>

#define PROGRAM_HOOK __attribute__((weak, visibility("default")))

PROGRAM_HOOK void *program_sbrk_in_c(intptr_t increment) __asm__("custom_sbrk");
PROGRAM_HOOK void *program_sbrk_in_cxx(intptr_t increment) __asm__("_Z11custom_sbrkl");
