#include "tools/leaks/candidates.h"

#include "core/heap/size_class.h"
#include "tools/inspect/survey.h"

#include <errno.h>

enum {
    STANDING_BITS = 3,
    SIZE_BITS = LARGE_LIMIT_LOG2 + 1, /* the last class has a little more than the limit */
    OFFSET_BITS = 32 - STANDING_BITS - SIZE_BITS,
    GROUP_SPAN = ALIGNMENT << OFFSET_BITS,
    /* The most that C++ puts before the elements of an array: its count, padded to their alignment.
     */
    MAX_ARRAY_HEAD = 256,
};

struct small_block {
    uint32_t offset : OFFSET_BITS; /* from the start of its group, in steps of ALIGNMENT */
    uint32_t size : SIZE_BITS;
    uint32_t standing : STANDING_BITS;
};

struct group {
    uintptr_t start; /* of its first block */
    size_t first;    /* that block's number */
};

struct large_block {
    struct range block;
    enum standing standing;
};

static struct small_block *nth_small(const struct candidates *candidates, size_t number)
{
    return (struct small_block *)candidates->chunks.items + number;
}

static struct large_block *nth_large(const struct candidates *candidates, size_t number)
{
    return (struct large_block *)candidates->large.items + (number - candidates->chunks.count);
}

static const struct group *nth_group(const struct candidates *candidates, size_t number)
{
    return (const struct group *)candidates->groups.items + number;
}

static struct range block_in(const struct group *group, const struct small_block *small)
{
    return range_at((const char *)group->start + (size_t)small->offset * ALIGNMENT, small->size);
}

static void count_chunk(const struct piece *piece, void *count)
{
    *(size_t *)count += piece->kind == PIECE_LIVE && !piece->is_large;
}

static void add_small(struct candidates *candidates, struct range block)
{
    size_t groups = candidates->groups.count;
    size_t offset = groups != 0 ? block.start - nth_group(candidates, groups - 1)->start : SIZE_MAX;
    if (offset >= GROUP_SPAN) {
        array_push(&candidates->groups, &(struct group){block.start, candidates->chunks.count});
        offset = 0;
    }
    struct small_block small = {offset / ALIGNMENT & ((1U << OFFSET_BITS) - 1),
                                range_size(block) & ((1U << SIZE_BITS) - 1), UNSEEN};
    array_push(&candidates->chunks, &small);
}

static void add_piece(const struct piece *piece, void *context)
{
    struct candidates *candidates = context;
    candidates->damaged |= piece->kind == PIECE_DAMAGED;
    if (piece->kind == PIECE_LIVE && piece->is_large) {
        array_push(&candidates->large, &(struct large_block){piece->block, UNSEEN});
    } else if (piece->kind == PIECE_LIVE) {
        add_small(candidates, piece->block);
    }
}

int candidates_list(struct candidates *candidates)
{
    *candidates = (struct candidates){.chunks = ARRAY_OF(struct small_block),
                                      .groups = ARRAY_OF(struct group),
                                      .large = ARRAY_OF(struct large_block)};
    /* Counts first, since an array that grows would take up to three times the memory. */
    size_t chunks = 0;
    survey_heap(count_chunk, &chunks);
    array_reserve(&candidates->chunks, chunks);
    survey_heap(add_piece, candidates);
    array_sort(&candidates->large, array_first_word);
    if (candidates->damaged) {
        return HEAP_IS_DAMAGED;
    }
    bool incomplete = candidates->chunks.incomplete || candidates->groups.incomplete ||
                      candidates->large.incomplete;
    return incomplete || candidates_count(candidates) > UINT32_MAX ? ENOMEM : 0;
}

void candidates_release(struct candidates *candidates)
{
    array_release(&candidates->chunks);
    array_release(&candidates->groups);
    array_release(&candidates->large);
}

size_t candidates_count(const struct candidates *candidates)
{
    return candidates->chunks.count + candidates->large.count;
}

/* What `new T[0]` makes if T has a destructor. The program holds the address of its end. */
static bool is_empty_array(struct range block)
{
    size_t size = range_size(block);
    return is_power_of_two(size) && size >= sizeof(size_t) && size <= MAX_ARRAY_HEAD &&
           ((const size_t *)block.end)[-1] == 0;
}

/* For an address that is not below the block. */
static bool keeps_alive(uintptr_t address, struct range block)
{
    return address < block.end || address == block.start ||
           (address == block.end && is_empty_array(block));
}

/* The number after that of its last block. */
static size_t end_of_group(const struct candidates *candidates, size_t group)
{
    return group + 1 < candidates->groups.count ? nth_group(candidates, group + 1)->first
                                                : candidates->chunks.count;
}

static size_t find_small(struct candidates *candidates, uintptr_t address)
{
    size_t groups = candidates->groups.count;
    if (groups == 0 || address < nth_group(candidates, 0)->start ||
        address > nth_group(candidates, groups - 1)->start + GROUP_SPAN + (1U << SIZE_BITS)) {
        return NO_CANDIDATE;
    }
    if (address - nth_group(candidates, candidates->recent)->start >= GROUP_SPAN) {
        candidates->recent = array_count_up_to(&candidates->groups, address) - 1;
    }
    const struct group *group = nth_group(candidates, candidates->recent);
    size_t offset = (address - group->start) / ALIGNMENT;
    size_t below = group->first;
    for (size_t left = end_of_group(candidates, candidates->recent) - below; left > 1;) {
        size_t half = left / 2;
        below += nth_small(candidates, below + half)->offset <= offset ? half : 0;
        left -= half;
    }
    bool found = keeps_alive(address, block_in(group, nth_small(candidates, below)));
    return found ? below : NO_CANDIDATE;
}

static size_t find_large(const struct candidates *candidates, uintptr_t address)
{
    size_t below = array_count_up_to(&candidates->large, address);
    size_t number = candidates->chunks.count + below - 1;
    bool found = below != 0 && keeps_alive(address, nth_large(candidates, number)->block);
    return found ? number : NO_CANDIDATE;
}

size_t candidates_find(struct candidates *candidates, uintptr_t address)
{
    size_t number = find_small(candidates, address);
    return number != NO_CANDIDATE ? number : find_large(candidates, address);
}

static size_t group_holding(const struct candidates *candidates, size_t number)
{
    size_t group = 0;
    for (size_t left = candidates->groups.count; left > 1;) {
        size_t half = left / 2;
        group += nth_group(candidates, group + half)->first <= number ? half : 0;
        left -= half;
    }
    return group;
}

struct range candidate_block(struct candidates *candidates, size_t number)
{
    if (number >= candidates->chunks.count) {
        return nth_large(candidates, number)->block;
    }
    if (number < nth_group(candidates, candidates->recent)->first ||
        number >= end_of_group(candidates, candidates->recent)) {
        candidates->recent = group_holding(candidates, number);
    }
    return block_in(nth_group(candidates, candidates->recent), nth_small(candidates, number));
}

enum standing candidate_standing(const struct candidates *candidates, size_t number)
{
    return number < candidates->chunks.count ? nth_small(candidates, number)->standing
                                             : nth_large(candidates, number)->standing;
}

void candidate_set_standing(struct candidates *candidates, size_t number, enum standing standing)
{
    if (number < candidates->chunks.count) {
        nth_small(candidates, number)->standing = standing & ((1U << STANDING_BITS) - 1);
    } else {
        nth_large(candidates, number)->standing = standing;
    }
}
