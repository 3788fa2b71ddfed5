/*
 * Counts the memory that the allocator holds from the system, and holds it to MYMALLOC_LIMIT.
 * Needs no lock.
 */
#pragma once

#include "base/common.h"

/* Call before taking memory. False if it would pass the limit. */
bool footprint_charge(size_t size);
/* Whether MYMALLOC_LIMIT refused this thread's last charge. */
bool footprint_met_limit(void);
/* Call after giving memory back, or after the system refused it. */
void footprint_refund(size_t size);
/* Call once the system has granted what was charged. */
void footprint_note_peak(void);

/* os_map_aligned, counted. An alignment of 0 asks for none. */
struct range footprint_map(size_t size, size_t alignment, size_t lead);
/* guarded_map, counted. */
void *footprint_map_guarded(size_t size);
/* os_unmap, counted. */
bool footprint_unmap(struct range pages);

size_t footprint_now(void);
size_t footprint_peak(void);
