#include "region/source.h"

#include <pthread.h>

/* Returns the old break, or NULL. */
static void *move_break(const struct source *source, intptr_t increment)
{
    /* A thread cancelled in the callback's printf would keep its turn for ever. */
    int cancel_state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    void *old_break = source->grow(source->context, increment);
    pthread_setcancelstate(cancel_state, NULL);
    return old_break == SOURCE_REFUSAL ? NULL : old_break;
}

static bool someone_else_moved_break(const struct source *source)
{
    const void *current = move_break(source, 0);
    return current != NULL && source->last_break != NULL && current != source->last_break;
}

struct range source_take(struct source *source, size_t size, size_t step)
{
    bool buried = someone_else_moved_break(source);
    size_t taken = align_up(size, step);
    void *start = move_break(source, (intptr_t)taken);
    if (start == NULL && taken != size) {
        taken = size;
        start = move_break(source, (intptr_t)taken);
    }
    if (start == NULL) {
        return (struct range){0};
    }
    source->owed = buried ? taken : source->owed + taken;
    source->last_break = move_break(source, 0);
    return range_at(start, taken);
}

void source_give_back(struct source *source, size_t size)
{
    if (size == 0 || someone_else_moved_break(source)) {
        return;
    }
    if (move_break(source, -(intptr_t)size) != NULL) {
        source->owed -= size;
        source->last_break = move_break(source, 0);
    }
}
