#include "core/mapping/live_mappings.h"

#include "base/options/options.h"
#include "base/output/report.h"
#include "core/mapping/shelves.h"

#include <string.h>

struct mapping_header {
    uint64_t check;
    struct chunk chunk;
};

_Static_assert(sizeof(struct mapping_header) == MAPPING_HEADER_SIZE, "two words");

/* Guarded by the registry's lock. */
static struct mapping_totals totals;
static _Atomic size_t live_count; /* in place of totals.count, since it is read without the lock */

static struct mapping_header *header_of(const struct mapping *mapping)
{
    return (struct mapping_header *)mapping->block - 1;
}

static struct mapping_header header_for(const struct mapping *mapping)
{
    uint64_t key = chunk_key(chunk_of_block(mapping->block), CLASS_WIDE);
    return (struct mapping_header){.check = key >> 32 ^ mapping->request,
                                   .chunk = {.tag = tag_for(key, CHUNK_MAPPED)}};
}

bool mapping_header_is_sound(const struct mapping *mapping)
{
    struct mapping_header expected = header_for(mapping);
    return memcmp((const char *)header_of(mapping), (const char *)&expected, sizeof expected) == 0;
}

void *mapping_publish(struct mapping *mapping, size_t request)
{
    void *block = mapping->block;
    mapping->request = request;
    *header_of(mapping) = header_for(mapping);
    registry_lock();
    registry_add(mapping);
    if (mapping->host == NULL) {
        /* The budget hears only of those that could become spares. Larger ones may be sparse. */
        size_t size = range_size(mapping->memory);
        shelves_count_live(mapping, size < MAX_MAPPING_THRESHOLD ? size : 0);
        shelves_report(0);
        STORE(live_count, mapping_count() + 1);
        totals.bytes += range_size(mapping->memory);
        totals.peak_count = max_size(totals.peak_count, mapping_count());
        totals.peak_bytes = max_size(totals.peak_bytes, totals.bytes);
    }
    registry_unlock();
    return block;
}

static struct mapping *find_locked(const void *block)
{
    struct mapping *mapping = registry_find(block);
    if (mapping == NULL || mapping->spare) {
        return NULL;
    }
    if (!mapping_header_is_sound(mapping)) {
        report_misuse(FAULT_HEADER, block);
    }
    return mapping;
}

struct mapping *mapping_find(const void *block)
{
    registry_lock();
    struct mapping *mapping = find_locked(block);
    registry_unlock();
    return mapping;
}

struct mapping *mapping_claim(const void *block)
{
    registry_lock();
    struct mapping *mapping = find_locked(block);
    if (mapping != NULL) {
        registry_remove(mapping);
    }
    if (mapping != NULL && mapping->host == NULL) {
        STORE(live_count, mapping_count() - 1);
        totals.bytes -= range_size(mapping->memory);
    }
    registry_unlock();
    return mapping;
}

size_t mapping_count(void)
{
    return LOAD(live_count);
}

struct mapping_totals mapping_totals(void)
{
    registry_lock();
    struct mapping_totals copy = totals;
    copy.count = mapping_count();
    registry_unlock();
    return copy;
}
