#include "api/cxx/role.h"

#include "api/binding.h"
#include "api/dispatch.h"
#include "base/keep_errno.h"
#include "core/heap/arena.h"

#include <dlfcn.h>

_Atomic enum role operators_role;
struct census settled_census;

static enum role role_for(const struct census *census)
{
    if (census->has_other_malloc) {
        return ROLE_FORWARD_TO_MALLOC;
    }
    return census->has_replacement ? ROLE_FORWARD : ROLE_SERVE;
}

/* False if another thread has been quicker. */
static bool publish(const struct census *census)
{
    lock_acquire(&MAIN_ARENA->lock);
    bool is_first = operators_role == ROLE_UNSETTLED;
    if (is_first) {
        settled_census = *census;
        operators_role = role_for(census);
    }
    lock_release(&MAIN_ARENA->lock);
    return is_first;
}

static COLD void settle(void)
{
    bind_us_to_libc();
    KEEP_ERRNO;
    struct census census;
    census_take(&census);
    if (!publish(&census)) {
        return;
    }
    if (operators_role == ROLE_SERVE) {
        dispatch_open_new();
    }
    /* The dynamic linker too keeps a plugin for good once the runtime is bound to it. */
    if (census.plugin_to_keep != NULL) {
        dlopen(census.plugin_to_keep, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    }
}

enum role role_settle(void)
{
    if (operators_role == ROLE_UNSETTLED) {
        settle();
    }
    return operators_role;
}
