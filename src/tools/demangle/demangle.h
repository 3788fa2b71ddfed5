/*
 * Spells a C++ function's symbol as people write it, so that a suppression can be compared with it.
 * It reads the Itanium ABI's mangling, except most expressions. Owns no state, and never allocates.
 */
#pragma once

#include "base/common.h"

enum spelling {
    SPELL_BARE_NAME, /* shop::Cart::add */
    SPELL_NAME,      /* shop::Cart::add<int> */
    SPELL_SIGNATURE, /* void shop::Cart::add<int>(int const&) const */
};

/*
 * Writes a string of less than `size` bytes. False if it is incomplete; it then holds what came
 * before the obstacle, which is nothing for a symbol that is not mangled.
 */
bool demangle(const char *symbol, enum spelling spelling, char *text, size_t size);
