#include "tools/debug/marks.h"

#include "base/fence.h"
#include "base/probe.h"
#include "core/heap/size_class.h"

#include <string.h>

static char *fence_before(const struct record *record)
{
    return (char *)(record->start - FENCE_SIZE);
}

static char *fence_after(const struct record *record)
{
    return (char *)(record->start + record->size);
}

static bool is_intact(const char *fence)
{
    uint64_t words[2];
    _Static_assert(sizeof words == FENCE_SIZE, "a fence is two words");
    memcpy(words, fence, sizeof words);
    return words[0] == words[1] && words[0] == FENCE_BYTE * (UINT64_MAX / UINT8_MAX);
}

size_t marks_outer_size(const struct record *record)
{
    size_t added = record->lead_log2 != 0 ? record_lead(record) + FENCE_SIZE : 0;
    return record->size <= SIZE_MAX - added ? record->size + added : SIZE_MAX;
}

/* A guarded block's fences are all the rest of its pages. */
static size_t size_before(const struct record *record)
{
    return record->start - record_cell(record).pages.start;
}

static size_t size_after(const struct record *record)
{
    return record_cell(record).pages.end - record->start - record->size;
}

void marks_put_fences(const struct record *record)
{
    if (record->strip != 0) {
        fence_fill((char *)record->start - size_before(record), size_before(record));
        fence_fill(fence_after(record), size_after(record));
        return;
    }
    fence_fill(fence_before(record), FENCE_SIZE);
    fence_fill(fence_after(record), FENCE_SIZE);
}

void marks_fill(const struct record *record, size_t offset, int byte)
{
    size_t end = min_size(record->size, FILL_LIMIT);
    if (offset < end) {
        memset((char *)record->start + offset, byte, end - offset);
    }
}

void marks_prefetch(uintptr_t start)
{
    records_prefetch(start);
    uintptr_t header = start - FENCE_SIZE - HEADER_SIZE;
    for (size_t line = 0; line < 3; line++) {
        __builtin_prefetch((const void *)(header + line * CACHE_LINE), 1);
    }
}

/* A program may protect a block that starts a page or spans one, and the fences with it. */
static uintptr_t find_damage_in_cell(const struct record *record, const char *fence, size_t size)
{
    size_t extent = max_size(record->size, (size_t)1 << record->alignment_log2);
    bool is_readable = extent < os_page_size() || probe_readable(range_at(fence, size));
    return is_readable ? (uintptr_t)fence_find_damage(fence, size) : 0;
}

uintptr_t marks_find_fence_damage(const struct record *record)
{
    if (record->strip != 0) {
        size_t before = size_before(record);
        uintptr_t damage = find_damage_in_cell(record, fence_after(record), size_after(record));
        return damage != 0 ? damage
                           : find_damage_in_cell(record, (char *)record->start - before, before);
    }
    if (LIKELY(is_intact(fence_before(record)) && is_intact(fence_after(record)))) {
        return 0;
    }
    const void *damage = fence_find_damage(fence_after(record), FENCE_SIZE);
    return (uintptr_t)(damage != NULL ? damage
                                      : fence_find_damage(fence_before(record), FENCE_SIZE));
}

uintptr_t marks_find_write_after_free(const struct record *record)
{
    const unsigned char *bytes = (const unsigned char *)record->start;
    size_t size = min_size(record->size, FILL_LIMIT);
    /* If each byte equals the next, all equal the first. */
    if (size == 0 || (bytes[0] == FREED_BYTE && memcmp(bytes, bytes + 1, size - 1) == 0)) {
        return 0;
    }
    size_t offset = 0;
    while (offset < size - 1 && bytes[offset] == FREED_BYTE) {
        offset++;
    }
    return record->start + offset;
}
