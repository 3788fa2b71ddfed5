/* The invariants of mappings, and the check as a whole. */
#include "tools/inspect/check.h"

#include "base/array.h"
#include "base/output/report.h"
#include "core/heap/segment.h"
#include "core/large/mapping.h"

static void check_live_mapping(struct damage *damage, const struct mapping *mapping)
{
    struct range used = {(uintptr_t)mapping->block - MAPPING_HEADER_SIZE,
                         (uintptr_t)mapping->block + mapping->request};
    bool inside = used.start >= mapping->memory.start && used.end <= mapping->memory.end;
    if (expect(damage, inside, "a mapping's block lies outside its pages", mapping->block)) {
        expect(damage, mapping_header_is_sound(mapping), FAULT_HEADER, mapping->block);
    }
    expect(damage, !segments_hold(mapping->block), "a mapping overlaps the arenas", mapping->block);
}

static void check_apart(struct damage *damage, struct array *areas)
{
    array_sort(areas, array_first_word);
    const struct range *ranges = areas->items;
    for (size_t i = 1; i < areas->count; i++) {
        expect(damage, ranges[i - 1].end <= ranges[i].start, "two areas of the heap overlap",
               (const void *)ranges[i].start);
    }
}

void check_mappings(struct damage *damage)
{
    struct array areas = ARRAY_OF(struct range);
    for (struct range at = {0}; (at = segment_after(at)).end != 0;) {
        array_push(&areas, &at);
    }
    for (struct mapping *at = registry_next(NULL); at != NULL; at = registry_next(at)) {
        expect(damage, registry_find(at->block) == at, "two mappings have one block", at->block);
        check_live_mapping(damage, at);
        array_push(&areas, &at->memory);
    }
    check_apart(damage, &areas);
    array_release(&areas);
}

struct damage check_heap(void)
{
    struct damage damage = {0};
    check_arenas(&damage);
    check_lists(&damage);
    check_mappings(&damage);
    return damage;
}
