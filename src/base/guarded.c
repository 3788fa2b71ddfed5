#include "base/guarded.h"

#include "base/keep_errno.h"
#include "base/os.h"

#include <sys/mman.h>

struct mark {
    _Alignas(CACHE_LINE) uintptr_t check;
    size_t size;
    struct mark *next_stuck;
};

/* Tables that the system refused to unmap. Each later unmapping tries them again. */
static struct mark *_Atomic stuck;

static uintptr_t check_for(const struct mark *mark)
{
    return (uintptr_t)mark ^ 0xA5C396E1D2B4780FU;
}

void *guarded_map(size_t size)
{
    KEEP_ERRNO;
    size_t page = os_page_size();
    size = align_up(sizeof(struct mark) + size, page);
    char *room = mmap(NULL, size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED) {
        return NULL;
    }
    struct mark *mark = (struct mark *)(room + page);
    if (!os_protect(range_at(mark, size), PROT_READ | PROT_WRITE)) {
        os_unmap(room, size + 2 * page);
        return NULL;
    }
    *mark = (struct mark){check_for(mark), size, NULL};
    return mark + 1;
}

void guarded_unmap(void *table)
{
    struct mark *next = LOAD(stuck) != NULL ? atomic_exchange(&stuck, NULL) : NULL;
    if (table != NULL) {
        struct mark *mark = (struct mark *)table - 1;
        mark->next_stuck = next;
        next = mark;
    }
    for (struct mark *mark; (mark = next) != NULL;) {
        next = mark->next_stuck;
        if (!os_unmap((char *)mark - os_page_size(), mark->size + 2 * os_page_size())) {
            mark->next_stuck = atomic_load(&stuck);
            while (!atomic_compare_exchange_weak(&stuck, &mark->next_stuck, mark)) {
            }
        }
    }
}

bool guarded_starts_at(uintptr_t page)
{
    const struct mark *mark = (const struct mark *)page;
    return mark->check == check_for(mark);
}
