#include "tools/guard/barrier.h"

#include "base/os.h"
#include "base/probe.h"

#include <sys/mman.h>

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102
#define MADV_GUARD_REMOVE 103
#endif

static bool advise(struct range pages, int advice)
{
    return madvise((void *)pages.start, range_size(pages), advice) == 0;
}

/* Unlike mprotect, this leaves nothing behind that keeps the area from merging with the next. */
static bool map_afresh(struct range pages)
{
    return mmap((void *)pages.start, range_size(pages), PROT_NONE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED;
}

struct range barrier_map(size_t size)
{
    void *start = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start != MAP_FAILED ? range_at(start, size) : (struct range){0};
}

enum barrier barrier_try_markers(struct range pages)
{
    if (!os_protect(pages, PROT_READ | PROT_WRITE)) {
        return BARRIER_PROTECTION;
    }
    /* An emulator may accept the advice and ignore it. */
    if (advise(pages, MADV_GUARD_INSTALL) &&
        !probe_readable((struct range){pages.start, pages.start + 1})) {
        return BARRIER_MARKERS;
    }
    barrier_close(pages, BARRIER_PROTECTION);
    return BARRIER_PROTECTION;
}

bool barrier_open(struct range pages, enum barrier barrier)
{
    return barrier == BARRIER_MARKERS ? advise(pages, MADV_GUARD_REMOVE)
                                      : os_protect(pages, PROT_READ | PROT_WRITE);
}

void barrier_close(struct range pages, enum barrier barrier)
{
    /* Locked pages take no markers, and cannot be mapped afresh near the limit on locked memory. */
    bool is_closed =
        (barrier == BARRIER_MARKERS && advise(pages, MADV_GUARD_INSTALL)) || map_afresh(pages);
    if (!is_closed) {
        advise(pages, MADV_DONTNEED);
        os_protect(pages, PROT_NONE);
    }
}
