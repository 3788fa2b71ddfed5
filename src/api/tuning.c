/* mallopt and malloc_trim. */
#include "api/dispatch.h"
#include "api/family.h"
#include "base/options/glibc_settings.h"
#include "base/output/report.h"
#include "core/block/block.h"
#include "core/block/reclaim.h"

EXPORT int malloc_trim(size_t pad)
{
    report_function = "malloc_trim";
    block_init();
    return reclaim_all(pad);
}

EXPORT int mallopt(int parameter, int value)
{
    report_function = "mallopt";
    if (!glibc_setting_apply(&options, parameter, value)) {
        return 0;
    }
    dispatch_update_limits();
    reclaim_for_settings();
    return 1;
}

EXPORT_ALIAS(__libc_mallopt, mallopt);
