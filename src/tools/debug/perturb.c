#include "tools/debug/perturb.h"

#include "core/block/block.h"

#include <string.h>

void perturb_new(void *pointer, size_t kept)
{
    struct block block;
    if (block_find(pointer, &block) && kept < block.usable) {
        memset((char *)pointer + kept, ~LOAD(options.perturb), block.usable - kept);
    }
}

/* Such a block is about to be unmapped, and the program may have protected its pages. */
static bool is_never_reused(const struct block *block)
{
    return block->chunk == NULL && block->request >= LOAD(options.spare_limit);
}

void perturb_freed(void *pointer)
{
    struct block block;
    if (block_find(pointer, &block) && !is_never_reused(&block)) {
        memset(pointer, LOAD(options.perturb), block.usable);
    }
}
