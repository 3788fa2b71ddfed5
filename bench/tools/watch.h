/*
 * Finds the memory that a running program holds beyond its resident set: its page tables, and the
 * stranded parts of its huge pages. The kernel keeps no peak of those, so they are sampled.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct unseen {
    size_t bytes; /* by which the peak of all that it held exceeds the peak of its resident set */
    bool counts_stranded;
};

/* Stops a child for each sample, which spoils its time. Returns once it has ended, unreaped. */
struct unseen watch_until_exit(pid_t child);
