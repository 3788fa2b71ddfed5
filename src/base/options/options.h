/*
 * The settings. The environment's are written once, before the program's own code runs. mallopt
 * may change the atomic ones at any time.
 */
#pragma once

#include "base/common.h"

/* MYMALLOC_RETAIN=auto. No size that parses is this large. */
#define RETAIN_AUTO SIZE_MAX

/* MYMALLOC_GUARD, where it is not the mean number of bytes between two guarded blocks. */
enum { GUARD_OFF, GUARD_ALL };

/* MYMALLOC_LEAKS_IN, where it is no process id. */
#define LEAKS_IN_ALL ((size_t)0)
#define LEAKS_IN_TOPLEVEL SIZE_MAX

/* Requests of this size and up get a mapping, unless mallopt says otherwise. */
#define MAPPING_THRESHOLD (128 * KIB)

/* As far as glibc raises its own threshold, so programs count on a mapping for such a block. */
#define ALWAYS_MAPPED (32 * MIB)

/* By glibc's convention, a negative threshold is never reached. */
#define THRESHOLD_NEVER ((size_t)PTRDIFF_MAX)

enum huge_pages { HUGE_PAGES_AUTO, HUGE_PAGES_NEVER, HUGE_PAGES_ALWAYS };
enum stats_format { STATS_OFF, STATS_TEXT, STATS_JSON };
enum guard_side { GUARD_AFTER, GUARD_BEFORE, GUARD_EXACT };
enum mismatches { MISMATCHES_REPORT, MISMATCHES_IGNORE };
enum leak_check { LEAKS_OFF, LEAKS_REPORT, LEAKS_FAIL };
enum libc_symbols { LIBC_SYMBOLS_REDIRECT, LIBC_SYMBOLS_KEEP };
enum profile_moment { PROFILE_AT_EXIT, PROFILE_AT_PEAK };

/* A stack is gathered on the thread's own, of which this many frames take 1 KiB. */
enum { MAX_STACK_DEPTH = 128 };

struct options {
    _Atomic size_t retain;
    size_t limit;
    size_t huge_pages;
    size_t background;

    size_t stats;
    size_t debug;
    size_t guard;
    size_t guard_side;
    size_t mismatches;
    size_t leaks;
    size_t leaks_in;
    size_t leaks_shown;
    size_t profile_at;
    size_t stack_depth;
    bool stack_depth_is_set;
    size_t libc_symbols;
    /* 0 for never. */
    size_t validate_every;
    size_t dump_signal;
    size_t dump_every_ms;
    /* NULL, or a part of the environment, which the program may overwrite once it runs. */
    const char *suppressions;
    const char *profile;
    const char *trace;
    const char *log;

    _Atomic bool retain_is_threshold; /* it was set as glibc's trim threshold */
    _Atomic size_t mapping_threshold;
    _Atomic bool mapping_threshold_is_set;
    _Atomic size_t max_mappings;
    _Atomic size_t max_arenas;
    _Atomic size_t top_pad;
    _Atomic int perturb; /* 0 for off; otherwise its low byte fills freed blocks */
};

extern HIDDEN struct options options;

/*
 * Applies glibc's variables, and over them every MYMALLOC_ variable. A bad one of ours gets a line
 * that says what is accepted.
 */
void options_read(struct options *into, char *const *environment);
