#include "tools/inspect/diagnose.h"

#include "base/probe.h"
#include "core/block/freeze.h"
#include "core/heap/segment.h"
#include "core/large/large_chunk.h"
#include "core/large/registry.h"
#include "tools/inspect/walk.h"

#include <string.h>

/* Whether purging may have erased a freed block's header at this place. */
static bool mark_may_be_erased(uintptr_t header)
{
    const struct frame *frame = frame_of(header);
    return frame != NULL && header < LOAD(frame->purged_end);
}

static const char *diagnose_in_arena(const struct chunk *chunk)
{
    enum chunk_state state = chunk_state(chunk);
    if (state == CHUNK_CACHED || state == CHUNK_FREE) {
        return FAULT_DOUBLE_FREE;
    }
    /* Only the walk can tell an overwritten header from a place where none ever was. */
    struct walk_step step;
    if (!walk_find((uintptr_t)chunk, &step) || step.damaged) {
        return FAULT_HEADER;
    }
    if (step.state == CHUNK_LARGE && chunk == &((struct large_chunk *)step.chunk)->seal) {
        return FAULT_HEADER;
    }
    bool was_freed = step.state == CHUNK_FREE && mark_may_be_erased((uintptr_t)chunk);
    return was_freed ? FAULT_DOUBLE_FREE : FAULT_INVALID_POINTER;
}

/* Whether an arena has given this memory up, and nobody has put it to another use. */
static bool was_given_back(uintptr_t address)
{
    return mark_may_be_erased(address) &&
           (frame_is_vacant_at(address) || !probe_readable(range_at((void *)address, 1)));
}

static const char *diagnose_frozen(const void *pointer)
{
    uintptr_t address = (uintptr_t)pointer;
    if (address % ALIGNMENT != 0) {
        return FAULT_INVALID_POINTER;
    }
    if (registry_recently_held(pointer)) {
        return FAULT_DOUBLE_FREE;
    }
    if (frames_hold(pointer)) {
        return diagnose_in_arena(chunk_of_block(pointer));
    }
    return was_given_back(address) ? FAULT_DOUBLE_FREE : FAULT_INVALID_POINTER;
}

const char *diagnose_pointer(const void *pointer)
{
    heap_freeze();
    const char *fault = diagnose_frozen(pointer);
    heap_thaw();
    return fault;
}

const char *diagnose_as_use(const char *fault)
{
    return strcmp(fault, FAULT_DOUBLE_FREE) == 0 ? FAULT_INVALID_POINTER " to a freed block"
                                                 : fault;
}
