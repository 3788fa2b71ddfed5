#include "tools/symbols/forms.h"

#include "tools/symbols/exports.h"

const char *const form_symbols[FORM_LIMIT] = {
    [FORM_NEW] = "_Znwm",
    [FORM_NEW | FORM_NOTHROW] = "_ZnwmRKSt9nothrow_t",
    [FORM_NEW | FORM_ALIGNED] = "_ZnwmSt11align_val_t",
    [FORM_NEW | FORM_ALIGNED | FORM_NOTHROW] = "_ZnwmSt11align_val_tRKSt9nothrow_t",
    [FORM_NEW | FORM_ARRAY] = "_Znam",
    [FORM_NEW | FORM_ARRAY | FORM_NOTHROW] = "_ZnamRKSt9nothrow_t",
    [FORM_NEW | FORM_ARRAY | FORM_ALIGNED] = "_ZnamSt11align_val_t",
    [FORM_NEW | FORM_ARRAY | FORM_ALIGNED | FORM_NOTHROW] = "_ZnamSt11align_val_tRKSt9nothrow_t",
    [FORM_DELETE] = "_ZdlPv",
    [FORM_DELETE | FORM_SIZED] = "_ZdlPvm",
    [FORM_DELETE | FORM_NOTHROW] = "_ZdlPvRKSt9nothrow_t",
    [FORM_DELETE | FORM_ALIGNED] = "_ZdlPvSt11align_val_t",
    [FORM_DELETE | FORM_ALIGNED | FORM_SIZED] = "_ZdlPvmSt11align_val_t",
    [FORM_DELETE | FORM_ALIGNED | FORM_NOTHROW] = "_ZdlPvSt11align_val_tRKSt9nothrow_t",
    [FORM_DELETE | FORM_ARRAY] = "_ZdaPv",
    [FORM_DELETE | FORM_ARRAY | FORM_SIZED] = "_ZdaPvm",
    [FORM_DELETE | FORM_ARRAY | FORM_NOTHROW] = "_ZdaPvRKSt9nothrow_t",
    [FORM_DELETE | FORM_ARRAY | FORM_ALIGNED] = "_ZdaPvSt11align_val_t",
    [FORM_DELETE | FORM_ARRAY | FORM_ALIGNED | FORM_SIZED] = "_ZdaPvmSt11align_val_t",
    [FORM_DELETE | FORM_ARRAY | FORM_ALIGNED | FORM_NOTHROW] =
        "_ZdaPvSt11align_val_tRKSt9nothrow_t",
};

bool is_cxx_runtime(const char *path)
{
    return file_name_begins(path, "libstdc++") || file_name_begins(path, "libc++");
}
