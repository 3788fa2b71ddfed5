#include "tools/debug/validate.h"

#include "base/options/options.h"
#include "base/output/report.h"
#include "core/block/block.h"
#include "core/block/freeze.h"
#include "tools/debug/lane.h"
#include "tools/debug/marks.h"
#include "tools/inspect/check.h"
#include "tools/inspect/survey.h"

/* A header's tag does not vouch for the size that was asked for, but a record does. */
static void check_size(const struct piece *piece, void *context)
{
    struct record record;
    if (piece->fence_size != 0 && !piece->is_large && records_find(piece->block.start, &record)) {
        const struct chunk *chunk = chunk_at(piece->whole.start);
        bool agrees = chunk_request(chunk) == marks_outer_size(&record);
        fault_note(context, FAULT_HEADER, agrees ? 0 : piece->header.start, &record);
    }
}

static void keep_lowest_fault(const struct record *record, void *context)
{
    struct fault *lowest = context;
    struct fault fault = {0};
    fault_check_block(&fault, record);
    if (fault.what != NULL && (lowest->what == NULL || fault.address < lowest->address)) {
        *lowest = fault;
    }
}

enum mymalloc_verdict validate_heap(struct fault *fault)
{
    block_init();
    lanes_lock_all();
    heap_freeze();
    struct damage damage = check_heap();
    *fault = (struct fault){.what = damage.what, .address = (uintptr_t)damage.where};
    if (fault->what == NULL && options.debug) {
        survey_heap(check_size, fault);
    }
    heap_thaw();
    enum mymalloc_verdict verdict = MYMALLOC_CONTROL_DAMAGED;
    if (fault->what == NULL) {
        records_visit(keep_lowest_fault, fault);
        verdict = fault->what == NULL ? MYMALLOC_SOUND : MYMALLOC_FENCE_DAMAGED;
    }
    lanes_unlock_all();
    return verdict;
}
