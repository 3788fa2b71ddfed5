#include "base/fence.h"

#include <string.h>

static bool word_is_intact(const unsigned char *at)
{
    uint64_t word = 0;
    memcpy(&word, at, sizeof word);
    return word == FENCE_BYTE * (UINT64_MAX / UINT8_MAX);
}

void fence_fill(void *fence, size_t size)
{
    memset(fence, FENCE_BYTE, size);
}

const void *fence_find_damage(const void *fence, size_t size)
{
    const unsigned char *bytes = fence;
    size_t at = 0;
    while (size - at >= sizeof(uint64_t) && word_is_intact(bytes + at)) {
        at += sizeof(uint64_t);
    }
    for (; at < size; at++) {
        if (bytes[at] != FENCE_BYTE) {
            return bytes + at;
        }
    }
    return NULL;
}
