#include "tools/guard/bounds.h"

#include "base/options/options.h"
#include "base/os.h"
#include "base/output/file.h"
#include "tools/guard/strip.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

/* A freed block costs a record and a few entries of a page table. */
static const struct guard_bounds for_every_block = {.largest_block = SIZE_MAX,
                                                    .live_blocks = SIZE_MAX,
                                                    .strip_pages = MAX_STRIP_PAGES,
                                                    .freed_blocks = 128 * KIB,
                                                    .freed_bytes = 4096 * MIB};

/*
 * A live block wastes less than a page, but keeps a whole strip mapped, so these are short.
 * Resizing one needs room for a copy, which a service must not be asked for at any size.
 */
static const struct guard_bounds for_samples = {.largest_block = 16 * MIB,
                                                .live_blocks = 4096,
                                                .strip_pages = 64,
                                                .freed_blocks = 4096,
                                                .freed_bytes = 64 * MIB};

enum { USUAL_MAX_MAP_COUNT = 65530 };

static size_t limit_on_mappings(void)
{
    struct rlimit all = {.rlim_cur = RLIM_INFINITY};
    struct rlimit data = all;
    getrlimit(RLIMIT_AS, &all);
    getrlimit(RLIMIT_DATA, &data);
    return min_size(all.rlim_cur, data.rlim_cur);
}

static size_t physical_memory(void)
{
    long pages = get_phys_pages();
    return pages > 0 ? (size_t)pages * os_page_size() : SIZE_MAX;
}

static size_t max_map_count(void)
{
    struct array text = file_read_text("/proc/sys/vm/max_map_count");
    size_t count = text.count != 0 ? strtoul(text.items, NULL, 10) : USUAL_MAX_MAP_COUNT;
    array_release(&text);
    return count;
}

struct guard_bounds guard_bounds_for(bool every_block)
{
    struct guard_bounds bounds = every_block ? for_every_block : for_samples;
    /* Of each limit, a hunt for a bug may take half, but a service's samples only a little. */
    size_t share = every_block ? 2 : 16;
    bounds.open_bytes = min_size(options.limit, physical_memory()) / share;
    bounds.address_space = limit_on_mappings() / share;
    bounds.areas = max_map_count() / (every_block ? 2 : 4);
    bounds.freed_bytes = min_size(bounds.freed_bytes, bounds.address_space / 4);
    return bounds;
}
