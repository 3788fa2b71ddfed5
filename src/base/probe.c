#include "base/probe.h"

#include "base/keep_errno.h"
#include "base/os.h"

#include <sys/syscall.h>
#include <unistd.h>

/*
 * rt_sigprocmask reads the new mask before it looks at what to do with it. Given a senseless
 * command it changes nothing, and its error tells whether the read worked. Sandboxes allow it.
 */
static bool page_is_readable(uintptr_t page)
{
    KEEP_ERRNO;
    return page != 0 && syscall(SYS_rt_sigprocmask, -1L, page, NULL, sizeof(uint64_t)) != 0 &&
           errno == EINVAL;
}

bool probe_readable(struct range range)
{
    size_t page = os_page_size();
    for (uintptr_t at = align_down(range.start, page); at < range.end; at += page) {
        if (!page_is_readable(at)) {
            return false;
        }
    }
    return range.start <= range.end;
}
