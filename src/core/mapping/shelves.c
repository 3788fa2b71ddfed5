#include "core/mapping/shelves.h"

#include "base/options/options.h"
#include "core/heap/bins.h"
#include "core/pages/budget.h"

/* How many spares of one bin to compare. Bounds the time of a search. */
enum { SEARCH_LIMIT = 16 };

static struct list by_size[BIN_COUNT];
static size_t highest_bin; /* no spare is in a higher one */
/* Newest first. Stuck spares have a list of their own, since they hold no pages. */
static struct list by_age[2];
static size_t stuck_count;
static struct usage unreported;

size_t spare_resident_bytes(const struct mapping *spare)
{
    /* A huge page makes the rest of its frame resident. */
    uintptr_t end = align_up(spare->fresh_from, spare->huge ? FRAME_SIZE : page_size);
    return spare->stuck ? 0 : range_size(range_overlap(spare->memory, (struct range){0, end}));
}

void shelves_add(struct mapping *spare)
{
    size_t bin = bin_of_size(range_size(spare->memory));
    spare->spare = true;
    spare->block = (void *)spare->memory.start;
    spare->request = range_size(spare->memory);
    registry_add(spare);
    list_push(&by_size[bin], &spare->by_size);
    list_push(&by_age[spare->stuck], &spare->by_age);
    highest_bin = max_size(highest_bin, bin);
    stuck_count += spare->stuck;
    unreported.spare += (ptrdiff_t)spare_resident_bytes(spare);
}

void shelves_remove(struct mapping *spare)
{
    registry_remove(spare);
    spare->spare = false;
    list_remove(&by_size[bin_of_size(range_size(spare->memory))], &spare->by_size);
    list_remove(&by_age[spare->stuck], &spare->by_age);
    stuck_count -= spare->stuck;
    unreported.spare -= (ptrdiff_t)spare_resident_bytes(spare);
}

/* A block that is too large to be kept is here only because it could not be unmapped. */
static bool may_serve(const struct mapping *spare)
{
    return !spare->stuck || range_size(spare->memory) < LOAD(options.spare_limit);
}

static struct mapping *smallest_in_bin(size_t bin, size_t least)
{
    struct mapping *best = NULL;
    size_t most = SIZE_MAX;
    struct list_node *node = by_size[bin].first;
    for (unsigned tried = 0; node != NULL && tried < SEARCH_LIMIT; node = node->next, tried++) {
        struct mapping *spare = LIST_ITEM(node, struct mapping, by_size);
        size_t size = range_size(spare->memory);
        if (size >= least && size <= most && may_serve(spare)) {
            best = spare;
            most = size - 1;
        }
    }
    return best;
}

struct mapping *shelves_find(size_t least)
{
    struct mapping *found = NULL;
    for (size_t bin = bin_of_size(least); found == NULL && bin <= highest_bin; bin++) {
        found = smallest_in_bin(bin, least);
    }
    return found;
}

struct mapping *shelves_oldest(bool stuck)
{
    return LIST_ITEM(by_age[stuck].last, struct mapping, by_age);
}

size_t shelves_stuck_count(void)
{
    return stuck_count;
}

void shelves_count_live(struct mapping *mapping, size_t size)
{
    unreported.mapped += (ptrdiff_t)(size - mapping->counted);
    mapping->counted = size;
}

void shelves_report(size_t returned)
{
    unreported.returned = returned;
    if (unreported.mapped != 0 || unreported.spare != 0 || returned != 0) {
        budget_note(unreported);
    }
    unreported = (struct usage){0};
}
