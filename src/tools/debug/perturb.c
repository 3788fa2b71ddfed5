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

/* The program counts on a mapping for such a block, and may have protected its pages. */
static bool may_be_protected(const struct block *block)
{
    size_t least =
        LOAD(options.mapping_threshold_is_set) ? LOAD(options.mapping_threshold) : SIZE_MAX;
    return block->chunk == NULL && block->request >= min_size(least, ALWAYS_MAPPED);
}

void perturb_freed(void *pointer)
{
    struct block block;
    if (block_find(pointer, &block) && !may_be_protected(&block)) {
        memset(pointer, LOAD(options.perturb), block.usable);
    }
}
