/*
 * A break over private mappings, for a program with no custom_sbrk. Owns those mappings. Only the
 * global heap uses it, so that region's turn guards it.
 */
#pragma once

#include "base/common.h"

/* Like sbrk, but memory lies apart from the last whenever a mapping runs out. */
void *mapped_break_move(intptr_t increment);
