#include "api/rival.h"

#include "api/family.h"
#include "base/output/report.h"
#include "tools/modes/modes.h"

#include <dlfcn.h>
#include <elf.h>

/* The module whose malloc the process uses, or NULL if that is this one. */
static const char *find_rival(void)
{
    /* The dynamic linker resolves this name. */
    void *volatile resolved = (void *)malloc;
    Dl_info ours;
    Dl_info theirs;
    const Elf64_Sym *symbol = NULL;
    if (dladdr((void *)find_rival, &ours) == 0 ||
        dladdr1(resolved, &theirs, (void **)&symbol, RTLD_DL_SYMENT) == 0 ||
        theirs.dli_fbase == ours.dli_fbase) {
        return NULL;
    }
    /* A program that takes malloc's address may have a stub for it, which leads on. */
    if (symbol != NULL && symbol->st_shndx == SHN_UNDEF) {
        return is_the_process_allocator() ? NULL : "another library";
    }
    return theirs.dli_fname != NULL && theirs.dli_fname[0] != '\0' ? theirs.dli_fname
                                                                   : "the program";
}

void rival_warn(void)
{
    const char *rival = modes_are_wanted() || options.stats != STATS_OFF ? find_rival() : NULL;
    if (rival != NULL) {
        report_line(
            "warning: %s has its own malloc, so the checks and reports that are on see only "
            "the calls that it passes on, if any",
            rival);
    }
}
