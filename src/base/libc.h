/* What glibc knows about the process, read without a call. Needs no lock. */
#pragma once

#include "base/common.h"

#include <errno.h>
#include <link.h>
#include <sys/single_threaded.h>
#include <unistd.h>

/*
 * Whether glibc's constructor has run. Only one that is linked with -z initfirst runs before it.
 * Under RTLD_DEEPBIND this may be false when it has: the program may use copies of the variables.
 */
static inline bool libc_has_started(void)
{
    return environ != NULL || program_invocation_name[0] != '\0';
}

/*
 * Whether dlmopen or LD_AUDIT may have loaded a second libc, which starts threads and hands out
 * pthread keys behind the back of the first. glibc tells this from 2.35 on.
 */
static inline bool libc_has_a_twin(void)
{
    return __atomic_load_n(&_r_debug.r_version, __ATOMIC_RELAXED) > 1;
}

/* True only if the process has never had a second thread. */
static inline bool libc_is_single_threaded(void)
{
    return __libc_single_threaded && !libc_has_a_twin();
}
