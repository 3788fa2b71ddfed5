#include "tools/debug/mismatch.h"

#include "base/output/report.h"
#include "tools/debug/guard.h"
#include "tools/debug/lane.h"
#include "tools/debug/other_operators.h"

static _Atomic bool has_seen_new;
/* Some operators are not ours, so a block from malloc may rightly come to delete, and so on. */
static _Atomic bool is_blind;

void mismatch_expect_operators(void)
{
    if (!LOAD(has_seen_new)) {
        STORE(has_seen_new, true);
    }
}

static bool are_a_pair(enum form maker, enum form releaser)
{
    if (maker == FORM_MALLOC || releaser == FORM_MALLOC) {
        return maker == releaser;
    }
    return !form_has(maker ^ releaser, FORM_ARRAY | FORM_ALIGNED);
}

static struct fault compare(const struct record *block, const struct claim *claim,
                            enum form releaser)
{
    struct fault fault = {0};
    if (!are_a_pair(block->allocated->form, releaser)) {
        fault_note(&fault, FAULT_MISMATCH, block->start, block);
    } else if (releaser != FORM_MALLOC) {
        size_t size = form_has(releaser, FORM_SIZED) ? claim->size : block->size;
        fault_check_claim(&fault, block, &(struct claim){size, claim->alignment, releaser});
    }
    return fault;
}

/* A live block of the debug mode or a guarded one, of which it is known how it was made. */
static bool find_checked(const void *pointer, struct record *block)
{
    if (!options.debug && !may_be_guarded(pointer)) {
        return false;
    }
    struct lane *lane = lane_enter();
    bool found = records_find((uintptr_t)pointer, block);
    lane_leave(lane);
    return found && block->freed == NULL && block->allocated != &no_stack &&
           (options.debug || block->strip != 0);
}

void mismatch_check(const void *pointer, const struct claim *claim, const struct origin *origin)
{
    enum form releaser = claim != NULL ? claim->form : FORM_MALLOC;
    struct record block;
    if ((releaser == FORM_MALLOC && !LOAD(has_seen_new)) || LOAD(is_blind) ||
        options.mismatches == MISMATCHES_IGNORE || !find_checked(pointer, &block)) {
        return;
    }
    struct fault fault = compare(&block, claim, releaser);
    if (fault.what == NULL || is_from_unloaded_module(block.allocated)) {
        return;
    }
    if (!is_from_other_operator(block.allocated) && !process_has_other_operators()) {
        fault_abort(&fault, origin);
    }
    STORE(is_blind, true);
}
