#include "region/mapped_break.h"

#include "base/os.h"
#include "region/source.h"

/* Untouched pages cost nothing, so most heaps fit in the first mapping. Each later one doubles. */
#define FIRST_MAPPING_SIZE (256 * MIB)

/* Enough doublings for any address space, and spares for when a limit forces smaller mappings. */
enum { MOST_MAPPINGS = 64 };

struct mapping {
    char *start;
    size_t size;
    size_t used;
};

static struct mapping mappings[MOST_MAPPINGS];
static size_t mapping_count;

static struct mapping *newest_mapping(void)
{
    return mapping_count == 0 ? NULL : &mappings[mapping_count - 1];
}

static struct mapping *add_mapping(size_t least)
{
    if (mapping_count == MOST_MAPPINGS) {
        return NULL;
    }
    /* Twice the request leaves a large block room to grow in place. */
    size_t wish = mapping_count == 0 ? FIRST_MAPPING_SIZE : 2 * newest_mapping()->size;
    least = align_up(least, os_page_size());
    size_t size = max_size(wish, 2 * least);
    char *start = os_map(size);
    while (start == NULL && size > least) {
        size = max_size(align_up(size / 2, os_page_size()), least);
        start = os_map(size);
    }
    if (start == NULL) {
        return NULL;
    }
    mappings[mapping_count] = (struct mapping){start, size, 0};
    return &mappings[mapping_count++];
}

static void *advance(size_t size)
{
    struct mapping *mapping = newest_mapping();
    if (mapping == NULL || size > mapping->size - mapping->used) {
        mapping = add_mapping(size);
    }
    if (mapping == NULL) {
        return SOURCE_REFUSAL;
    }
    mapping->used += size;
    return mapping->start + mapping->used - size;
}

static void retreat(size_t size)
{
    while (size != 0 && mapping_count != 0) {
        struct mapping *mapping = newest_mapping();
        size_t part = min_size(size, mapping->used);
        mapping->used -= part;
        size -= part;
        if (mapping->used == 0) {
            mapping_count--;
            os_unmap(mapping->start, mapping->size);
        }
    }
}

void *mapped_break_move(intptr_t increment)
{
    if (increment > 0) {
        return advance((size_t)increment);
    }
    const struct mapping *mapping = newest_mapping();
    void *old_break = mapping == NULL ? SOURCE_REFUSAL : mapping->start + mapping->used;
    retreat((size_t)-increment);
    return old_break;
}
