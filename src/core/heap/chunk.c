#include "core/heap/chunk.h"

#include "base/os.h"

uint64_t chunk_secret;

void chunk_init(void)
{
    chunk_secret = os_random() | 1U;
}
