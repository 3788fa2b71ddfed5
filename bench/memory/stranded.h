/*
 * Memory that has left the resident set without leaving the process.
 *
 * When part of a huge page is unmapped or discarded, the kernel keeps all of it, and charges for
 * all of it, until it is short of memory. The parts that are no longer mapped are stranded.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

/* Counts 0 and returns false unless the kernel shows its page frames, as it does to root. */
bool count_stranded_bytes(pid_t process, size_t *bytes);
