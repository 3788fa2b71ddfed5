/* Fences: runs of a known byte beside a block, which show a stray write. Owns no state. */
#pragma once

#include "base/common.h"

/* Unlike what programs tend to write: not 0 or -1, not a small number, and never found in UTF-8. */
enum { FENCE_BYTE = 0xF7 };

/* A fence may have any address and any size. */
void fence_fill(void *fence, size_t size);

/* The first byte that differs from what fence_fill wrote, or NULL. */
const void *fence_find_damage(const void *fence, size_t size);
