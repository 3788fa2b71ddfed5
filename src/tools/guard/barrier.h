/*
 * The two ways to make pages inaccessible. Guard markers, from Linux 6.13 on, lie in the page table
 * and cost nothing else. Protection works everywhere, but splits a memory area, and a process may
 * have only vm.max_map_count of those. Owns no state, and keeps no errno.
 */
#pragma once

#include "base/common.h"

enum barrier { BARRIER_MARKERS, BARRIER_PROTECTION };

/* Fresh pages behind protection, or an empty range. */
struct range barrier_map(size_t size);
/* Puts them behind markers instead, if the kernel can. Returns which they are behind. */
enum barrier barrier_try_markers(struct range pages);

/* Makes pages accessible. They read as zero. */
bool barrier_open(struct range pages, enum barrier barrier);
/* Gives their memory back, and makes them inaccessible if the system lets it. */
void barrier_close(struct range pages, enum barrier barrier);
