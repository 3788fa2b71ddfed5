#include "tools/inspect/classify.h"

#include "core/heap/segment.h"
#include "core/pages/control.h"
#include "tools/inspect/survey.h"

struct question {
    uintptr_t address;
    enum mymalloc_address answer;
};

static enum mymalloc_address classify_in_piece(const struct piece *piece, uintptr_t address)
{
    if (piece->kind == PIECE_DAMAGED) {
        return MYMALLOC_ADDRESS_DAMAGED;
    }
    if (piece->kind == PIECE_CONTROL || range_contains(piece->header, address)) {
        return MYMALLOC_ADDRESS_CONTROL;
    }
    struct range block = piece->block;
    if (piece->kind != PIECE_LIVE) {
        return MYMALLOC_ADDRESS_UNALLOCATED;
    }
    if (address == block.start) {
        return MYMALLOC_ADDRESS_BLOCK;
    }
    if (range_contains(block, address)) {
        return MYMALLOC_ADDRESS_INSIDE;
    }
    struct range fenced = {block.start - piece->fence_size, block.end + piece->fence_size};
    return range_contains(fenced, address) ? MYMALLOC_ADDRESS_FENCE : MYMALLOC_ADDRESS_UNALLOCATED;
}

/* The innermost piece comes last, so its answer stands. */
static void ask_piece(const struct piece *piece, void *context)
{
    struct question *question = context;
    if (range_contains(piece->whole, question->address)) {
        question->answer = classify_in_piece(piece, question->address);
    }
}

enum mymalloc_address classify_address(uintptr_t address)
{
    if (address == 0) {
        return MYMALLOC_ADDRESS_NULL;
    }
    if (control_holds(address)) {
        return MYMALLOC_ADDRESS_CONTROL;
    }
    struct question question = {address, MYMALLOC_ADDRESS_UNALLOCATED};
    survey_heap(ask_piece, &question);
    return question.answer;
}
