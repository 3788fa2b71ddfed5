#include "launcher/memo.h"

#include "launcher/launcher.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare_memos(const void *a, const void *b)
{
    return strcmp(((const struct memo *)a)->question, ((const struct memo *)b)->question);
}

struct memo *memo_of(void **tree, char *question)
{
    struct memo *fresh = demand_memory(calloc(1, sizeof *fresh));
    fresh->question = question;
    struct memo *found = *(struct memo **)demand_memory(tsearch(fresh, tree, compare_memos));
    if (found != fresh) {
        free(question);
        free(fresh);
    }
    return found;
}
