/* Exact statistics, from a survey of the heap, and their two printed forms. Owns no state. */
#pragma once

#include "base/output/print.h"
#include "mymalloc.h"

/* The heap must be frozen. */
void stats_gather(struct mymalloc_stats *stats);
/* Replaces the bounds on resident memory with the kernel's figures, if /proc has them. */
void stats_ask_kernel(struct mymalloc_stats *stats);

void stats_print_text(const struct mymalloc_stats *stats, struct printer *printer);
void stats_print_json(const struct mymalloc_stats *stats, struct printer *printer);
